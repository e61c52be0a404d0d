//! The motes of a real network, as the catalog file and the table `motes` give them.

use std::path::Path;

use motesql_input::{Deployment, InputError, MoteFiles, ReadContext, ReadOptions};
use motesql_planner::Catalog;
use motesql_runtime::NodeId;

use crate::Notes;

/// A catalog without sensors. Its motes are those `listed`, or else those in the file of the `table`, if any.
pub fn with_motes(
    listed: Vec<NodeId>,
    table: Option<&Path>,
    reading: &ReadOptions,
    notes: &Notes,
) -> Result<Catalog, InputError> {
    let mut on_file = Vec::new();
    let catalog = ReadContext::with(reading, &mut on_file, |reader| {
        let Some(path) = table else {
            return Ok(if listed.is_empty() { Catalog::unlisted() } else { Catalog::new(&listed) });
        };
        let file = MoteFiles::read(path, reader)?;
        file.check_ids()?;
        let ids = if listed.is_empty() { file.motes_seen.deploy().ids } else { listed };
        let mut deployment = Deployment::numbered(ids);
        let table = file.settle(&mut deployment, reader)?;
        let mut catalog = Catalog::new(&deployment.ids);
        (catalog.names, catalog.table) = (deployment.names.into(), table.into());
        Ok(catalog)
    });
    on_file.into_iter().for_each(|note| notes.info(note));
    catalog
}
