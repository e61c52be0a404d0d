//! What a station does beside queries: making and dropping buffers, and firing events.

use motesql_planner::{Buffers, Schema};
use motesql_query::ast::{BufferSchema, Spanned, Statement};
use motesql_query::{Diagnostic, Span, parse_select, quote_name};
use rand::Rng;

use super::Station;
use crate::{Error, Failure, Network};

impl Station {
    /// Carries out `statement` if it makes or drops buffers, and tells whether it does.
    pub async fn change_buffers(&mut self, statement: &Statement) -> Result<bool, Failure> {
        match statement {
            Statement::CreateBuffer(schema) => self.create_buffer(schema).await?,
            Statement::DropBuffer(name) => self.drop_buffers(Some(name)).await?,
            Statement::DropAll => self.drop_buffers(None).await?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The motes hear of a buffer only in the plans that use it.
    async fn create_buffer(&mut self, schema: &BufferSchema) -> Result<(), Failure> {
        let mut buffers = self.catalog.buffers.clone();
        // A real mote's flash outlasts the station, whose seed is the same in each run.
        buffers.create(schema, self.random.next_u32() ^ self.network.entropy())?;
        self.keep(buffers, schema.name.span).await
    }

    /// Drops the buffer of `name`, or all.
    async fn drop_buffers(&mut self, name: Option<&Spanned<String>>) -> Result<(), Failure> {
        let mut buffers = self.catalog.buffers.clone();
        let named =
            name.map(|name| buffers.find(name).map(|schema| schema.name.clone())).transpose()?;
        let span = name.map(|name| name.span).unwrap_or_default();
        for Schema { name, place, .. } in buffers
            .all
            .extract_if(.., |schema| named.as_ref().is_none_or(|name| *name == schema.name))
        {
            let stamp = Some(place.stamp);
            let mut users = self.queries().filter(|(_, query)| {
                query.plan.buffer_read() == stamp || query.plan.buffer_written() == stamp
            });
            if let Some((number, _)) = users.next() {
                let diagnostic = Diagnostic::new(span, format!("query {number} is using `{name}`"));
                return Err(diagnostic.help(format!("STOP QUERY {number} first")).into());
            }
        }
        self.keep(buffers, span).await
    }

    /// Fires `event` on `motes`, or on all. Real motes do so by an action of the event's name.
    pub async fn fire(
        &mut self,
        event: &Spanned<String>,
        motes: &[Spanned<String>],
    ) -> Result<(), Failure> {
        self.catalog.event(event)?;
        self.pass_epoch_start().await?;
        if let Some(simulator) = self.network.simulator() {
            let world = simulator.world();
            let id = |Spanned { value, span }: &Spanned<String>| {
                world.mote_named(value).map_err(|cause| Diagnostic::new(*span, cause))
            };
            let ids = match motes {
                [] => world.ids().to_vec(),
                _ => motes.iter().map(id).collect::<Result<_, _>>()?,
            };
            simulator.fire(&ids);
        } else {
            let id = |Spanned { value, span }: &Spanned<String>| {
                let id = value.parse::<u32>().map(|id| id.to_string());
                id.map_err(|_| Diagnostic::new(*span, format!("`{value}` is not a mote's id")))
            };
            let ids: Vec<_> = motes.iter().map(id).collect::<Result<_, _>>()?;
            let filter = if ids.is_empty() {
                String::new()
            } else {
                format!("WHERE nodeid IN ({})", ids.join(", "))
            };
            let text =
                format!("SELECT COUNT(*) {filter} ONCE OUTPUT ACTION {}", quote_name(&event.value));
            let plan =
                self.plan(&parse_select(&text)?, &text, None).await.map_err(
                    |failure| match failure {
                        Failure::Diagnostic(Diagnostic { message, .. }) => Diagnostic::new(
                            event.span,
                            format!("these motes cannot be made to fire it: {message}"),
                        )
                        .into(),
                        other => other,
                    },
                )?;
            self.run_internal(plan).await?;
        }
        self.expect_rows();
        Ok(())
    }

    /// At the very start of an epoch, motes whose clocks differ would see one firing in different
    /// epochs.
    async fn pass_epoch_start(&mut self) -> Result<(), Error> {
        let now = self.network.now();
        let waiting = self.running.iter().filter(|query| query.plan.awaits_event());
        let passed = waiting.filter_map(|query| {
            let slot = query.plan.schedule.slot;
            query
                .next_start(now - slot)
                .filter(|&start| start < now + slot)
                .map(|start| start + slot)
        });
        self.run_until(passed.fold(now, Ord::max)).await
    }

    async fn keep(&mut self, buffers: Buffers, span: Span) -> Result<(), Failure> {
        if let Network::Real(gateway) = &mut self.network {
            let failed = |cause| {
                Diagnostic::new(
                    span,
                    format!("the gateway cannot keep the list of buffers: {cause}"),
                )
            };
            gateway.keep_buffers(&buffers.all).await.map_err(failed)?;
        }
        self.catalog.buffers = buffers;
        Ok(())
    }
}
