//! What a station does beside queries: making and dropping buffers, and firing events.

use motesql_planner::{Buffers, Dialect, Schema, new_buffer, with_backfill_log};
use motesql_query::ast::{BufferSchema, Select, Spanned, Statement};
use motesql_query::{Diagnostic, Span, parse_select, quote_name};
use rand::Rng;

use super::{PlanPurpose, Station};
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
        let mut buffers = self.buffers_in_use();
        buffers.create(schema, self.new_stamp())?;
        self.keep(buffers, schema.name.span).await
    }

    /// The buffers as they must be for `select` to run, if it changes them: by making the one that it
    /// logs in, or, as in TinyDB, by emptying that; or by making its log for BACKFILL.
    pub(super) fn buffers_for(
        &mut self,
        purpose: PlanPurpose,
        select: &Select,
        text: &str,
    ) -> Result<Option<Buffers>, Diagnostic> {
        if let Some(word) = &select.backfill {
            let (others, stamp) = (self.buffers_in_use(), self.new_stamp());
            let query = (select, text, word.span);
            return with_backfill_log(query, &self.catalog, others, stamp).map(Some);
        }
        let Some(name) = select.into.as_ref().filter(|_| purpose == PlanPurpose::Run) else {
            return Ok(None);
        };
        let mut buffers = self.buffers_in_use();
        if let Some(schema) = new_buffer(select, text, &self.catalog)? {
            buffers.create(&schema, self.new_stamp())?;
        } else if self.catalog.dialect == Dialect::TinyDb {
            let schema = buffers.find(name)?.clone();
            self.check_unused(&schema, name.span)?;
            buffers.clear(&schema.name, self.new_stamp());
        } else {
            return Ok(None);
        }
        Ok(Some(buffers))
    }

    /// All buffers but the logs of queries with BACKFILL that have ended.
    fn buffers_in_use(&self) -> Buffers {
        let mut buffers = self.catalog.buffers.clone();
        buffers.all.retain(|schema| {
            !schema.is_for_backfill() || self.check_unused(schema, Span::default()).is_err()
        });
        buffers
    }

    /// A real mote's flash outlasts the station, whose seed is the same in each run.
    fn new_stamp(&mut self) -> u32 {
        self.random.next_u32() ^ self.network.entropy()
    }

    /// Refuses to change a buffer, as a statement asks at `span`, while a query reads or writes it.
    fn check_unused(
        &self,
        Schema { name, place, .. }: &Schema,
        span: Span,
    ) -> Result<(), Diagnostic> {
        let stamp = Some(place.stamp);
        let user = self.queries().find(|(_, query)| {
            query.plan.buffer_read() == stamp || query.plan.buffer_written() == stamp
        });
        user.map_or(Ok(()), |(number, _)| {
            Err(Diagnostic::new(span, format!("query {number} is using `{name}`"))
                .help(format!("STOP QUERY {number} first")))
        })
    }

    /// Drops the buffer of `name`, or all.
    async fn drop_buffers(&mut self, name: Option<&Spanned<String>>) -> Result<(), Failure> {
        let mut buffers = self.catalog.buffers.clone();
        let named =
            name.map(|name| buffers.find(name).map(|schema| schema.name.clone())).transpose()?;
        let span = name.map(|name| name.span).unwrap_or_default();
        buffers
            .all
            .extract_if(.., |schema| named.as_ref().is_none_or(|name| *name == schema.name))
            .try_for_each(|schema| self.check_unused(&schema, span))?;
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
                let id = self.catalog.names.id_of(value).map(|id| id.to_string());
                id.ok_or_else(|| {
                    Diagnostic::new(*span, format!("`{value}` is not a mote's id or name"))
                })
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

    pub(super) async fn keep(&mut self, buffers: Buffers, span: Span) -> Result<(), Failure> {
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
