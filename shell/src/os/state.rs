//! The folder for what the program keeps between runs without being asked to.

use std::path::PathBuf;
use std::{env, fs, io};

/// The path of the file `name` in that folder, which is made if need be.
pub(crate) fn file(name: &str) -> io::Result<PathBuf> {
    let folder = env::var_os("XDG_STATE_HOME")
        .filter(|folder| !folder.is_empty())
        .map(PathBuf::from)
        .or_else(|| Some(env::home_dir()?.join(".local/state")))
        .ok_or_else(|| io::Error::other("there is no home folder"))?
        .join("motesql");
    fs::create_dir_all(&folder)?;
    Ok(folder.join(name))
}
