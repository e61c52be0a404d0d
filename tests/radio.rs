//! What a mote learns of its radio: a frame's strength, and the time that it takes to wake.

use std::panic::{self, AssertUnwindSafe};

use motesql_runtime::embedded::{Actions, Board, Busy, Clock, Heard, Mote, Port, Radio, Storage};
use motesql_runtime::{
    Fragment, Measurement, Micros, Moment, Name, Node, NodeId, RadioProfile, Rssi, Sensors,
};
use motesql_sim::{Placement, Scenario, Simulator};

use crate::harness::{Folder, Frame};

/// A board that hears one frame, and stops the mote when that sends.
#[derive(Default)]
struct OneFrame {
    frame: Option<Vec<u8>>,
    now: Micros,
    awake_at: Micros,
    learnt: Option<Rssi>,
}

impl Board for OneFrame {
    fn id(&self) -> NodeId {
        NodeId(2)
    }

    fn observe(&mut self, node: &Node, _fused: bool) {
        self.learnt = node.last_rssi();
    }
}

impl Radio for OneFrame {
    fn profile(&self) -> RadioProfile {
        RadioProfile::IEEE_802_15_4
    }

    fn listen(&mut self, _on: bool) {}

    fn take_frame(&mut self, buffer: &mut [u8]) -> Option<Heard> {
        let frame = self.frame.take()?;
        buffer[..frame.len()].copy_from_slice(&frame);
        Some(Heard { len: frame.len(), at: self.now })
    }

    fn rssi(&self) -> Option<Rssi> {
        Some(Rssi(-61))
    }

    fn time_to_wake(&self) -> Micros {
        (self.awake_at - self.now).max(Micros::ZERO)
    }

    fn send(&mut self, _frame: &[u8]) -> Result<(), Busy> {
        panic::resume_unwind(Box::new(Sent))
    }
}

/// What ends [`Mote::run`], which never returns.
struct Sent;

impl Clock for OneFrame {
    fn now(&mut self) -> Micros {
        self.now
    }

    fn sleep_until(&mut self, deadline: Option<Micros>) {
        if self.frame.is_none() {
            self.now = self.now.max(deadline.unwrap());
        }
    }
}

impl Sensors for OneFrame {
    fn read(&mut self, _sensor: Name, _moment: Moment) -> Option<Measurement> {
        None
    }
}

impl Actions for OneFrame {}
impl Port for OneFrame {}
impl Storage for OneFrame {}

/// The root's first frame of a run, which has a whole plan.
fn a_plan() -> Vec<u8> {
    let folder = Folder::new();
    folder.rows("--topology line:2 --capture air.pcap", "SELECT COUNT(*) ONCE");
    folder.capture("air.pcap").into_iter().find(Frame::is_fragment).unwrap().bytes
}

#[test]
fn a_board_tells_its_mote_the_strength_and_is_given_no_frame_until_its_radio_is_awake() {
    let until_sent = |awake_at| {
        let mut board = OneFrame { frame: Some(a_plan()), awake_at, ..OneFrame::default() };
        let end = panic::catch_unwind(AssertUnwindSafe(|| Mote::new().run(&mut board)));
        assert!(end.is_err_and(|cause| cause.is::<Sent>()));
        board
    };
    let OneFrame { now: due, learnt, .. } = until_sent(Micros::ZERO);
    assert_eq!(learnt, Some(Rssi(-61)));
    assert_eq!(until_sent(due + Micros(400)).now, due + Micros(400));
}

#[test]
fn a_simulated_mote_learns_the_strength_where_links_have_one() {
    // 40 dB for the first metre, and 30 for a tenfold distance.
    for (loss, rssi) in [("path:3:0", Some(Rssi(-70))), ("0", None)] {
        let folder = Folder::new().with("p.csv", "nodeid,x,y\n1,0,0\n2,10,0\n");
        let scenario = Scenario {
            placement: Some(Placement::File(folder.path().join("p.csv"))),
            roots: vec!["1".into()],
            loss: loss.parse().ok(),
            range: Some(20.0),
            ..Scenario::default()
        };
        let mut network = Simulator::new(&scenario, &mut Vec::new()).unwrap();
        network.command(&earlier_by(Micros::from_millis(10_000), &a_plan())).unwrap();
        while network.next_report(Micros::from_millis(15_000)).unwrap().is_some() {}
        assert_eq!(network.last_rssi(NodeId(2)), rssi, "{loss}");
    }
}

/// The same `fragment`, offered so much `time` before its flood. A root uses that to wake the motes.
fn earlier_by(time: Micros, fragment: &[u8]) -> Vec<u8> {
    let Ok((motesql_runtime::Frame::Fragment(header), plan)) =
        motesql_runtime::Frame::decode(fragment)
    else {
        panic!("{fragment:?}")
    };
    let mut frame = vec![0; 125];
    let (length, _) = Fragment { age: header.age - time, ..header }.encode(plan, &mut frame);
    frame.truncate(length);
    frame
}
