//! TAG's tree, and its variant with two parents. Nothing is acknowledged or repaired.

use super::{Heard, Route, Stage};
use crate::baseline::Label;
use crate::node::Place;
use crate::{Fragment, NodeId};

pub(super) struct Tree {
    splits: bool,
    second_parent: Option<NodeId>,
}

impl Tree {
    pub fn new(splits: bool) -> Self {
        Self { splits, second_parent: None }
    }
}

impl Route for Tree {
    fn hear_announcement(&mut self, fragment: Fragment, place: Place) {
        if self.splits
            && fragment.ring.outer() == place.ring
            && Some(fragment.sender) != place.parent
        {
            self.second_parent.get_or_insert(fragment.sender);
        }
    }

    fn begin_epoch(&mut self, stage: &mut Stage<'_>) {
        stage.gather_then_speak();
    }

    fn hear(&mut self, heard: &mut Heard<'_>, stage: &mut Stage<'_>) -> bool {
        let own = stage.context.id;
        match heard.label {
            Label::To(parent) if parent == own => stage.fuse(heard),
            Label::Split(parents) if parents.contains(&own) => {
                let cargo = &mut stage.books.cargo;
                let state = cargo.read(heard.body, heard.decoded);
                state.map(|state| cargo.fuse(&cargo.half(state, parents[0] == own))).is_some()
            }
            _ => false,
        }
    }

    fn act(&mut self, stage: &mut Stage<'_>) {
        let label = match (stage.place.parent, self.second_parent) {
            (Some(first), Some(second)) => Label::Split([first, second]),
            (Some(parent), None) => Label::To(parent),
            (None, _) => Label::Broadcast,
        };
        stage.report(stage.message(label));
    }
}
