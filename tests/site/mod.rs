//! Running a site: health, alerts, backfill, and the places where people look.

mod alerts;
mod backfill;
mod health;
mod notify;
mod readings;
mod web_hook;
mod whole;

pub use self::web_hook::WebHook;
