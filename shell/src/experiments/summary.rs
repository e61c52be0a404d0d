//! `summary.md`: an opening, and a section for each experiment that has been run into the folder.
//!
//! Sections lie between comments that name them, so a run can replace its own and leave all else.

use super::contender::warm_ups;
use super::papers;
use super::trial::{COMMON_OPTIONS, EPOCH_CLAUSE};

const SIGNATURE: &str = "<!-- Written by motesql reproduce";

pub(super) struct Summary(String);

impl Summary {
    pub fn new() -> Self {
        Self(format!(
            "{SIGNATURE}, which replaces what lies between a begin and its end. -->\n\
             # The papers' experiments\n\n\
             *Published* figures are from the text of each paper; where it has only a plot, they \
             are \"not given\". *Ours* is the paper's method as motesql runs it, and the *default \
             engine* is `--routing broadcast` in the same case, which motesql picks for short \
             epochs and which sends one frame an epoch as they do. Both were measured by the command \
             at the head of the section, which also writes every number to a CSV file of the \
             experiment's name. ± is one standard error, from the scatter between seeds. A \
             `--quick` run has a few epochs of one seed, and its errors can be off by half.\n\n\
             Unless a section says otherwise, networks run with `{COMMON_OPTIONS}` and \
             `{EPOCH_CLAUSE}`, and methods are named for their `--routing`. Trees and lists carry \
             exact values, and errors are relative to the true answer over all live motes. With \
             `--seed N`, the trials have the seeds from 100 N up. Measuring begins after a warm-up \
             of {}. tag-ack is in none of the papers: it is a tree that picks good links and sends \
             again until it is acknowledged. Under tag2 a mote is in the answer if any part of its \
             reading is. Cases with one seed share their hashes, so a sketch's chance error \
             repeats along a line.\n",
            warm_ups()
        ))
    }

    /// `None` if `text` is somebody else's.
    pub fn from_text(text: String) -> Option<Self> {
        text.contains(SIGNATURE).then_some(Self(text))
    }

    pub fn text(&self) -> &str {
        &self.0
    }

    /// Puts `section` in place of the experiment's last one, or else in the order of the papers.
    pub fn set(&mut self, name: &str, section: &str) {
        let (text, end) = (&mut self.0, format!("<!-- end {name} -->"));
        let block = format!("{}\n{section}\n{end}", begin(name));
        // Looking back from the end passes over a begin whose own end has been edited away.
        if let Some(last) = text.rfind(&end)
            && let Some(first) = text[..last].rfind(&begin(name))
        {
            return text.replace_range(first..last + end.len(), &block);
        }
        let later = papers::chosen_by(None).skip_while(|other| other.name != name).skip(1);
        match later.filter_map(|other| text.find(&begin(other.name))).min() {
            Some(next) if !text[next..].contains(&begin(name)) => {
                text.insert_str(next, &format!("{block}\n\n"));
            }
            _ => text.push_str(&format!("\n{block}\n")),
        }
    }
}

fn begin(name: &str) -> String {
    format!("<!-- begin {name} -->")
}
