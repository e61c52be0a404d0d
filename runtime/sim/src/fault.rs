//! Things that happen to motes at a chosen epoch.

use std::str::FromStr;

use motesql_runtime::{Epoch, NodeId};

/// A change to some motes at the start of an epoch, written `EPOCH:ACTION:ID,ID,…`. Until the
/// files are read, its motes are as the user wrote them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault<Mote = NodeId> {
    pub(crate) epoch: Epoch,
    pub(crate) action: Action,
    pub(crate) motes: Vec<Mote>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// The mote stops, keeping its memory and its clock.
    Kill,
    /// A killed mote carries on.
    Revive,
    /// The mote starts afresh, with an empty memory and its clock at zero.
    Reboot,
    /// The core of an emulated chip stops, until its watchdog resets it.
    Hang,
    /// The test event fires on the mote, in the middle of the epoch.
    Fire,
}

impl FromStr for Fault<String> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // A name may have colons of its own, as a MAC address does.
        let [epoch, action, motes] = text.splitn(3, ':').map(str::trim).collect::<Vec<_>>()[..]
        else {
            return Err("expected EPOCH:ACTION:IDS, as in 10:kill:4,5".into());
        };
        let mote = |name: &str| match name.trim() {
            "" => Err("`` is not a mote id".to_owned()),
            name => Ok(name.to_owned()),
        };
        Ok(Self {
            epoch: Epoch(epoch.parse().map_err(|_| format!("`{epoch}` is not an epoch"))?),
            action: match &*action.to_lowercase() {
                "kill" => Action::Kill,
                "revive" => Action::Revive,
                "reboot" => Action::Reboot,
                "hang" => Action::Hang,
                "fire" => Action::Fire,
                _ => {
                    return Err(format!(
                        "`{action}` is not kill, revive or reboot, nor fire or hang"
                    ));
                }
            },
            motes: motes.split(',').map(mote).collect::<Result<_, _>>()?,
        })
    }
}

impl Fault<String> {
    /// The motes that it befalls.
    pub fn motes(&self) -> &[String] {
        &self.motes
    }
}
