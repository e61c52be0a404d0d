//! A network's key as a file: making one, and reading it. No message here shows what is in it.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use encoding_rs_io::DecodeReaderBytesBuilder;
use motesql_runtime::Key;

use crate::error::Error;
use crate::output::say;

/// A key file is far shorter, in any encoding.
const MOST_BYTES: u64 = 1024;

#[derive(Debug, Args)]
pub(crate) struct KeyOptions {
    /// The network's key, from `motesql keygen`; every frame then carries a code that proves it genuine
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,

    /// Use a real network without a key, so that anyone in reach can command its motes
    #[arg(long, conflicts_with = "key_file")]
    no_key: bool,
}

#[derive(Debug, Args)]
pub(crate) struct KeygenOptions {
    /// The file to make; it must not exist
    file: PathBuf,
}

impl KeyOptions {
    /// Refuses to go without a key unasked, if something is `exposed`.
    pub fn check(&self, exposed: Option<&str>) -> Result<(), Error> {
        let Some(what) = exposed.filter(|_| self.key_file.is_none() && !self.no_key) else {
            return Ok(());
        };
        Err(Error::Usage(format!(
            "{what} needs --key-file FILE, which `motesql keygen FILE` makes; \
             or --no-key, with which anyone in reach can command the motes"
        )))
    }

    /// The key, if there is one and the options pass that [check](Self::check).
    pub fn key(&self, exposed: Option<&str>) -> Result<Option<Key>, Error> {
        self.check(exposed)?;
        self.key_file.as_deref().map(read_key).transpose()
    }
}

pub(crate) fn read_key(path: &Path) -> Result<Key, Error> {
    read(path).map_err(failed(path))
}

pub(crate) fn generate_key(KeygenOptions { file: path }: &KeygenOptions) -> Result<(), Error> {
    write_new(path).map_err(failed(path))?;
    say(
        "note",
        &format!("{} holds a new key; give it to the station and every mote", path.display()),
    );
    Ok(())
}

fn write_new(path: &Path) -> io::Result<()> {
    let mut key = [0; size_of::<u128>()];
    getrandom::fill(&mut key).map_err(io::Error::other)?;
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.write(true).create_new(true).open(path).map_err(|error| {
        let taken = "it exists, and motes may hold the key in it; remove it first to replace it";
        if error.kind() == io::ErrorKind::AlreadyExists { io::Error::other(taken) } else { error }
    })?;
    writeln!(file, "{:032x}", u128::from_be_bytes(key))
        .and_then(|()| file.sync_all())
        .inspect_err(|_| _ = fs::remove_file(path))
}

fn read(path: &Path) -> io::Result<Key> {
    let (file, mut bytes) = (File::open(path)?, Vec::new());
    DecodeReaderBytesBuilder::new()
        .strip_bom(true)
        .build((&file).take(MOST_BYTES))
        .read_to_end(&mut bytes)?;
    let digits = str::from_utf8(bytes.trim_ascii())
        .ok()
        .filter(|text| text.len() == 32 && text.bytes().all(|byte| byte.is_ascii_hexdigit()));
    let key = digits.and_then(|digits| u128::from_str_radix(digits, 16).ok()).ok_or_else(|| {
        io::Error::other("this is not a key of 32 hexadecimal digits, as `motesql keygen` makes")
    })?;
    #[cfg(unix)]
    if is_exposed(path, &file.metadata()?) {
        say("warning", &format!("others can read the key; run chmod 600 {}", path.display()));
    }
    Ok(Key::new(key.to_be_bytes()))
}

/// Whether anyone but its owner and the administrators has rights to the file at `path`.
#[cfg(unix)]
fn is_exposed(path: &Path, file: &fs::Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    // systemd keeps a credential as root's, and lets the service read it by an ACL, which shows as 0440.
    let is_credential = file.gid() == 0
        || std::env::var_os("CREDENTIALS_DIRECTORY").is_some_and(|folder| path.starts_with(folder));
    file.mode() & 0o077 != 0 && !(file.mode() & 0o777 == 0o440 && is_credential)
}

fn failed(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Setup(format!("{}: {cause}", path.display()))
}
