//! The URL of `--notify`.

use std::str::FromStr;

use ureq::http::Uri;

/// An http or https URL. Its path and its login are often secrets, so they are never shown or stored.
#[derive(Clone, Debug)]
pub(crate) struct WebHook(pub Uri);

impl FromStr for WebHook {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_whole = |url: &Uri| {
            let after_host = url.authority().and_then(|all| all.as_str().rsplit_once(url.host()?));
            matches!(url.scheme_str(), Some("http" | "https"))
                && url.host().is_some_and(|host| !host.is_empty())
                && (url.port().is_some() || after_host.is_some_and(|(_, port)| port.is_empty()))
        };
        let url = text.parse().ok().filter(is_whole);
        url.map(Self).ok_or("expected a URL, as in http://localhost:9000/alerts")
    }
}
