//! TAG's tree, and its variant with two parents. Nothing is acknowledged or repaired.

use super::{Message, Router, RouterContext};
use crate::node::engine::baseline::wire::Label;
use crate::{Fragment, NodeId, Place};

pub struct Tree {
    splits: bool,
    second_parent: Option<NodeId>,
}

impl Tree {
    pub fn new(splits: bool) -> Self {
        Self { splits, second_parent: None }
    }
}

impl Router for Tree {
    fn hear_announcement(&mut self, fragment: Fragment, place: Place) {
        if self.splits
            && fragment.ring.outer() == place.ring
            && Some(fragment.sender) != place.parent
        {
            self.second_parent.get_or_insert(fragment.sender);
        }
    }

    fn begin_epoch(&mut self, cx: &mut RouterContext<'_>) {
        cx.gather_then_speak();
    }

    fn hear(&mut self, heard: &mut Message<'_, '_>, cx: &mut RouterContext<'_>) -> bool {
        let own = cx.node.id;
        match heard.label {
            Label::To(parent) if parent == own => cx.fuse(heard),
            Label::Split(parents) if parents.contains(&own) => {
                let synopses = &mut cx.state.synopses;
                let state = synopses.read(heard);
                state
                    .map(|state| synopses.fuse(&synopses.half(&state, parents[0] == own)))
                    .is_some()
            }
            _ => false,
        }
    }

    fn handle_timer(&mut self, cx: &mut RouterContext<'_>) {
        let label = match (cx.place.parent, self.second_parent) {
            (Some(first), Some(second)) => Label::Split([first, second]),
            (Some(parent), None) => Label::To(parent),
            (None, _) => Label::Broadcast,
        };
        cx.report(cx.message(label));
    }
}
