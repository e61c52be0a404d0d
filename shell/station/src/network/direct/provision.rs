//! Reading and changing the settings of the mote on a serial line.

use std::io;

use motesql_runtime::Key;
use motesql_runtime::serial::{FromGateway, Provision, Refusal, Settings, ToGateway};

use super::address::Address;
use super::connection::Connection;
use crate::Error;

/// A mote whose settings can be changed.
pub struct Provisioner {
    address: Address,
    connection: Connection,
    /// As they are.
    pub settings: Settings,
}

impl Provisioner {
    /// Connects to a mote that has `key`, or likewise none.
    pub async fn connect(address: &Address, key: Option<Key>) -> Result<Self, Error> {
        let failed = |source| Error::Gateway { address: address.to_string(), source };
        let (mut connection, _) =
            Connection::connect_once_started(address, key).await.map_err(failed)?;
        let answer = connection.ask_if_known(ToGateway::Settings, settings_in).await;
        let settings = answer.map_err(failed)?.unwrap_or(Err(Refusal::Unsupported));
        let settings = settings.map_err(|refusal| refused(address, refusal))?;
        Ok(Self { address: address.clone(), connection, settings })
    }

    /// Has the mote restart with `settings` and `key`, and gives the settings that it then says it has.
    pub async fn change(mut self, settings: Settings, key: Option<Key>) -> Result<Settings, Error> {
        let settings = Settings { revision: self.settings.revision + 1, ..settings };
        let provision = Provision { settings, key: key.map(|key| *key.reveal()) };
        match self.connection.provision(provision, key).await {
            Ok(Ok(found)) if found == settings => Ok(found),
            Ok(answer) => Err(refused(&self.address, answer.err().unwrap_or(Refusal::Stale))),
            Err(cause) => Err(Error::Setup(format!(
                "the mote at {} may have the new settings or the old: {cause}",
                self.address
            ))),
        }
    }
}

impl Connection {
    /// Sends `provision` until the mote refuses it, or answers with its revision under the new `key`.
    async fn provision(
        &mut self,
        provision: Provision,
        key: Option<Key>,
    ) -> io::Result<Result<Settings, Refusal>> {
        let questions = [(ToGateway::Provision(provision), self.key), (ToGateway::Settings, key)];
        let pick = |answer: FromGateway<'_>| match settings_in(answer)? {
            // A repeat is stale once the first has worked.
            Err(Refusal::Stale) => None,
            Ok(settings) if settings.revision < provision.settings.revision => None,
            other => Some(other),
        };
        self.ask_under_keys(&questions, pick).await
    }
}

fn settings_in(answer: FromGateway<'_>) -> Option<Result<Settings, Refusal>> {
    match answer {
        FromGateway::Settings(settings) => Some(Ok(settings)),
        FromGateway::Refusal(refusal) => Some(Err(refusal)),
        _ => None,
    }
}

fn refused(address: &Address, refusal: Refusal) -> Error {
    Error::Setup(format!("the mote at {address} cannot be provisioned: {refusal}"))
}
