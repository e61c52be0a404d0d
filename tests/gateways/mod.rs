//! Several gateways: simulated, and as processes behind Debian's mosquitto.

#[cfg(unix)]
mod brokered;
mod simulated;
#[cfg(unix)]
mod site;
#[cfg(unix)]
mod strangers;
