//! libFuzzer, on the target that `MOTESQL_FUZZ` names. It first adds that one's seeds to the
//! folder `MOTESQL_CORPUS`.

#![no_main]

use std::sync::LazyLock;
use std::{env, fs};

use motesql_fuzz::{TARGETS, Target};

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = env::var("MOTESQL_FUZZ").unwrap_or_default();
    TARGETS.iter().find(|target| target.name == name).expect("MOTESQL_FUZZ names no target")
});

fn sow() {
    let Ok(corpus) = env::var("MOTESQL_CORPUS") else { return };
    for (index, seed) in (TARGET.seeds)().iter().enumerate() {
        fs::write(format!("{corpus}/seed-{index}"), seed).expect("the corpus can be written");
    }
}

libfuzzer_sys::fuzz_target!(init: sow(), |bytes: &[u8]| {
    (TARGET.run)(bytes);
});
