//! Fuzz targets for all that motesql reads. Each takes any bytes, and panics only at a fault.

mod air;
mod deployment;
mod files;
mod text;
mod wire;

/// One thing to fuzz.
pub struct Target {
    /// As `tests/fuzz/run` takes it.
    pub name: &'static str,
    /// Tries an input, and tells whether that was sound enough to get to the end.
    pub run: fn(&[u8]) -> bool,
    /// Sound inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

/// All of them.
pub const TARGETS: [Target; 7] = [
    Target { name: "query", run: text::query, seeds: text::queries },
    Target { name: "files", run: files::file, seeds: files::files },
    Target { name: "node", run: air::node, seeds: air::conversations },
    Target { name: "answer", run: air::answer, seeds: air::answers },
    Target { name: "synopsis", run: wire::synopsis, seeds: wire::synopses },
    Target { name: "line", run: wire::line, seeds: wire::packets },
    Target { name: "program", run: wire::program, seeds: wire::programs },
];

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    use super::TARGETS;

    #[test]
    fn every_seed_gets_to_the_end_of_its_target_and_no_finding_fails_again() {
        let findings = Path::new(env!("CARGO_MANIFEST_DIR")).join("findings");
        for target in TARGETS {
            for finding in fs::read_dir(findings.join(target.name)).into_iter().flatten() {
                let path = finding.unwrap().path();
                println!("{}", path.display());
                (target.run)(&fs::read(path).unwrap());
            }
            let seeds = (target.seeds)();
            let stuck: Vec<_> =
                (0..seeds.len()).filter(|&index| !(target.run)(&seeds[index])).collect();
            assert!(!seeds.is_empty() && stuck.is_empty(), "{}: {stuck:?}", target.name);
        }
    }
}
