//! The built binary, driven from outside as its users drive it.

mod answers;
mod documentation;
mod files;
mod harness;
mod intel_lab;
mod network;
#[cfg(unix)]
mod prompt;
mod scripts;
