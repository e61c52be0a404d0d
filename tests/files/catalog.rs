//! The errors of a `--catalog` file.

use crate::harness::Folder;

#[test]
fn an_error_in_a_catalog_names_the_key_and_what_it_takes() {
    let temp = |fields: &str| format!("[attributes.temp]\nmin = 0\nmax = 9\n{fields}\n");
    let decimals = "4: `decimals` of `temp` takes a whole number from 0 to 9";
    for (catalog, cause) in [
        (temp("decimals = -1"), decimals),
        (temp("decimals = 1.5"), decimals),
        (temp("decimals = 'two'"), decimals),
        (temp(""), "1: missing field `decimals` of `temp`, which takes a whole number"),
        (temp("decimals = 1\nmicrojoules = '6'"), "5: `microjoules` of `temp` takes a number"),
        (temp("unit = 'C'"), "4: unknown field `unit` of `temp`; the fields are `decimals`, `min`"),
        (
            "[attributes]\ntemp = 2".into(),
            "2: `temp` of `attributes` takes a table with `decimals`",
        ),
        ("attributes = ['temp']".into(), "1: `attributes` takes a table for each"),
        ("motes = '1-20'".into(), "1: `motes` takes a list of ids and ranges"),
        ("\nevents = [1]".into(), "2: `events` takes a list of names in quotes"),
    ] {
        let run = Folder::new().with("c.toml", catalog).run("--catalog c.toml", ".quit");
        run.assert_fails(1, &format!("c.toml:{cause}"));
    }
}
