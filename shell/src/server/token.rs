//! The secret that every call of the API must show.

use std::env::{self, VarError};
use std::net::{Ipv4Addr, SocketAddr};

use axum::http::HeaderMap;
use axum::http::header::AUTHORIZATION;
use subtle::ConstantTimeEq;

use crate::error::Error;

const VARIABLE: &str = "MOTESQL_TOKEN";

#[derive(Clone)]
pub(super) struct Token {
    secret: String,
    /// One that the user gave is never printed.
    is_made_here: bool,
}

impl Token {
    /// The user's, or else a new one.
    pub fn from_environment() -> Result<Self, Error> {
        let is_sound = |text: &str| !text.is_empty() && text.bytes().all(|c| c.is_ascii_graphic());
        match env::var(VARIABLE) {
            Err(VarError::NotPresent) => {
                let mut bytes = [0; size_of::<u128>()];
                getrandom::fill(&mut bytes)
                    .map_err(|cause| Error::Setup(format!("cannot make a token: {cause}")))?;
                Ok(Self {
                    secret: format!("{:032x}", u128::from_be_bytes(bytes)),
                    is_made_here: true,
                })
            }
            Ok(text) if is_sound(text.trim()) => {
                Ok(Self { secret: text.trim().into(), is_made_here: false })
            }
            _ => Err(Error::Usage(format!(
                "{VARIABLE} must be ASCII letters, digits and signs; unset it to have one made"
            ))),
        }
    }

    /// To the page. A browser sends no fragment, so the token gets into no proxy's log.
    pub fn link(&self, mut address: SocketAddr) -> String {
        if address.ip().is_unspecified() {
            address.set_ip(Ipv4Addr::LOCALHOST.into());
        }
        let fragment = self.is_made_here.then(|| format!("#token={}", self.secret));
        format!("http://{address}/{}", fragment.unwrap_or_default())
    }

    pub fn admits(&self, headers: &HeaderMap) -> bool {
        let shown =
            headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        shown.is_some_and(|(scheme, secret)| {
            scheme.eq_ignore_ascii_case("bearer")
                && secret.trim().as_bytes().ct_eq(self.secret.as_bytes()).into()
        })
    }
}
