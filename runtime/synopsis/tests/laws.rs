//! The laws that make a synopsis safe on many paths. Every synopsis passes the same suite: to add
//! one, add it to `synopses`. Those that are only for trees pass the laws of encoding.

use motesql_synopsis::papers::{
    Bins, Coding, Extrema, Fm, Kmv, Paper, Popular, QDigest, Radix, Signed, Summing, Total,
};
use motesql_synopsis::{
    AnySynopsis, BitReader, BitWriter, End, Extreme, IdBitmap, Pcsa, PresenceSample, Priorities,
    QuantizedSample, QuantizedShape, Reading, RowBlock, Sample, Scale, Span, Synopsis,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

type State = Vec<u32>;

fn span(most_members: i64) -> impl Strategy<Value = Span> {
    (-5..40i64, 0..most_members).prop_map(|(min, extra)| Span { min, max: min + extra })
}

fn synopses() -> impl Strategy<Value = AnySynopsis> {
    prop_oneof![own_synopses(), papers().prop_map(AnySynopsis::Paper)]
}

fn synopses_for_any_routing() -> impl Strategy<Value = AnySynopsis> {
    prop_oneof![4 => synopses(), 1 => tree_papers().prop_map(AnySynopsis::Paper)]
}

fn own_synopses() -> impl Strategy<Value = AnySynopsis> {
    let ids = || prop_oneof![span(3), span(200), Just(Span { min: 0, max: u32::MAX.into() })];
    let values = || prop_oneof![span(3), span(5000), span(1 << 30)];
    let end = prop_oneof![Just(End::Min), Just(End::Max)];
    let widest = Just(Span { min: -i64::MAX, max: i64::MAX });
    prop_oneof![
        (24..900u16).prop_map(|bits| AnySynopsis::Pcsa(Pcsa::within(bits))),
        // From budgets that nearly every sketch outgrows to ones that none does.
        (1..70u16, 1..24u16).prop_map(|(bitmaps, bits_each)| {
            AnySynopsis::Pcsa(Pcsa { bitmaps, budget_bits: 17 + bitmaps * bits_each })
        }),
        span(200).prop_map(|ids| AnySynopsis::IdBitmap(IdBitmap { ids })),
        (end, prop_oneof![values(), widest])
            .prop_map(|(end, values)| AnySynopsis::Extreme(Extreme { end, values })),
        (1..40u8, ids(), values()).prop_map(|(capacity, ids, values)| AnySynopsis::Sample(
            Sample { capacity, ids, values }
        )),
        (1..40u8, 0..=RowBlock::MOST_BITS)
            .prop_map(|(cells, bits)| AnySynopsis::RowBlock(RowBlock { cells, bits })),
        quantized_samples().prop_map(AnySynopsis::QuantizedSample),
        quantized_samples().prop_map(AnySynopsis::QuantizedSample),
        (priorities(), 1..=32u8).prop_map(|(priorities, size)| AnySynopsis::PresenceSample(
            PresenceSample { priorities, size }
        )),
    ]
}

fn priorities() -> impl Strategy<Value = Priorities> {
    let count = prop_oneof![1..9u32, 1..200u32, 1..5000u32, Just(Priorities::MOST)];
    (count, proptest::option::of(0..9u32))
        .prop_map(|(count, first_id)| Priorities { count, first_id })
}

fn quantized_samples() -> impl Strategy<Value = QuantizedSample> {
    let widest = Just(Span { min: -i64::MAX, max: i64::MAX });
    let values = prop_oneof![span(3), span(5000), span(1 << 30), widest];
    let scale = (values, 1..=3u8).prop_map(|(values, root)| Scale { values, root });
    let shape = (2..=5u8, 1..4u8, 1..120u8).prop_map(|(index_bits, runs, most_entries)| {
        QuantizedShape { index_bits, runs, most_entries }
    });
    (60..800u16, priorities(), scale.prop_filter("too wide", |scale| scale.is_valid()), shape)
        .prop_map(|(bits, priorities, scale, shape)| {
            QuantizedSample::within(bits, priorities, scale, shape)
        })
        .prop_filter("too small", QuantizedSample::is_valid)
}

fn papers() -> impl Strategy<Value = Paper> {
    let fm = || {
        let coding = prop_oneof![Just(Coding::PrefixSuffix), Just(Coding::RunLength)];
        (1..40u16, coding).prop_map(|(bitmaps, coding)| Fm { bitmaps, coding })
    };
    let extrema = || {
        let offset = prop_oneof![Just(0), 0..50u8, any::<u8>()];
        (3..60u16, offset).prop_map(|(minima, offset)| Extrema { minima, offset })
    };
    let radix = prop_oneof![(2..17u16, 1..6u8), Just((2, 64)), Just((u16::MAX, 5))];
    let chance = prop_oneof![1..=65_536u32, Just(1), Just(65_536)];
    let values = prop_oneof![span(3), span(5000), Just(Span { min: -i64::MAX, max: i64::MAX })];
    let least_weight = prop_oneof![4 => 0..5u8, 1 => 0..=32u8];
    let sum = prop_oneof![fm().prop_map(Summing::Fm), extrema().prop_map(Summing::Extrema)];
    prop_oneof![
        fm().prop_map(Paper::Fm),
        (fm(), radix).prop_map(|(fm, (base, digits))| Paper::Radix(Radix { fm, base, digits })),
        extrema().prop_map(Paper::Extrema),
        (3..40u16).prop_map(|minima| Paper::Kmv(Kmv { minima })),
        (prop_oneof![2..9u16, 2..900u16], chance)
            .prop_map(|(bins, chance)| Paper::Bins(Bins { bins, chance })),
        (1..6u8, 1..9u8, least_weight, values).prop_map(
            |(sets, capacity, least_weight, values)| {
                Paper::Popular(Popular { sets, capacity, least_weight, values })
            }
        ),
        (1..7u8, sum).prop_map(|(copies, sum)| Paper::Signed(Signed { copies, sum })),
    ]
}

fn tree_papers() -> impl Strategy<Value = Paper> {
    let total = || (0..=32u8).prop_map(|fraction_bits| Total { fraction_bits });
    let values = prop_oneof![span(3), span(5000), Just(Span { min: -9, max: (1 << 62) - 10 })];
    let digest =
        (1..20u16, values).prop_map(|(compression, values)| QDigest { compression, values });
    prop_oneof![
        1 => total().prop_map(Paper::Total),
        1 => (1..9u8, total().prop_map(Summing::Total))
            .prop_map(|(copies, sum)| Paper::Signed(Signed { copies, sum })),
        3 => digest.prop_map(Paper::QDigest),
    ]
}

/// Readings of one epoch, of like size or wildly mixed. Motes repeat, even with other values.
fn readings() -> impl Strategy<Value = Vec<Reading>> {
    let mote = || prop_oneof![9 => 0..120u32, 1 => any::<u32>()];
    let mixed = (any::<i64>(), 0..64u32).prop_map(|(value, shift)| value >> shift);
    let pairs = prop_oneof![
        vec((mote(), 0..3i64), 0..150),
        vec((mote(), -9..3000i64), 0..40),
        vec((mote(), mixed), 0..8),
    ];
    (pairs, any::<u64>()).prop_map(|(pairs, salt)| {
        pairs.into_iter().map(|(mote, value)| Reading { mote, value, salt }).collect()
    })
}

fn of(synopsis: &AnySynopsis, readings: &[Reading]) -> State {
    let mut state = vec![0; synopsis.words()];
    readings.iter().for_each(|&reading| synopsis.generate(&mut state, reading));
    state
}

fn thirds(synopsis: &AnySynopsis, readings: &[Reading]) -> [State; 3] {
    let third = readings.len() / 3;
    [&readings[..third], &readings[third..2 * third], &readings[2 * third..]]
        .map(|part| of(synopsis, part))
}

fn fused(synopsis: &AnySynopsis, left: &State, right: &State) -> State {
    let mut state = left.clone();
    synopsis.fuse(&mut state, right);
    state
}

fn encoded(synopsis: &AnySynopsis, state: &State) -> Vec<u8> {
    let mut bytes = vec![0; synopsis.max_bits().div_ceil(8) as usize];
    let mut out = BitWriter::new(&mut bytes);
    synopsis.encode(state, &mut out);
    assert!(out.bit_len() <= synopsis.max_bits(), "{} bits", out.bit_len());
    let length = out.byte_len();
    bytes.truncate(length);
    bytes
}

fn decoded(synopsis: &AnySynopsis, bytes: &[u8]) -> State {
    let (mut input, mut state) = (BitReader::new(bytes), vec![0; synopsis.words()]);
    synopsis.decode(&mut input, &mut state).unwrap();
    input.finish().unwrap();
    state
}

/// All that the station can learn from a state.
fn answer(synopsis: &AnySynopsis, state: &State) -> String {
    match synopsis {
        AnySynopsis::Pcsa(pcsa) => format!("{:?}", pcsa.total(state)),
        AnySynopsis::IdBitmap(bitmap) => bitmap.count(state).to_string(),
        AnySynopsis::Extreme(extreme) => format!("{:?}", extreme.value(state)),
        AnySynopsis::Sample(sample) => format!("{:?}", sample.values(state).collect::<Vec<_>>()),
        AnySynopsis::QuantizedSample(quantized) => {
            let estimator =
                quantized.estimator(state, quantized.priorities.count).map(|estimator| {
                    let quantiles = [0.0, 0.5, 0.9].map(|q| estimator.quantile(q));
                    (
                        estimator.count(),
                        estimator.mean(),
                        estimator.variance(),
                        quantiles,
                        estimator.all_values(),
                    )
                });
            format!("{estimator:?}")
        }
        AnySynopsis::RowBlock(block) => {
            format!("{:?}", Vec::from_iter((0..block.cells).map(|cell| block.value(state, cell))))
        }
        AnySynopsis::PresenceSample(presence) => {
            format!("{:?}", [0, 1, 31].map(|at| presence.was_heard(state, at)))
        }
        AnySynopsis::Paper(Paper::Popular(popular)) => format!("{:?}", popular.ranking(state)),
        AnySynopsis::Paper(Paper::Signed(signed)) => format!("{:?}", signed.second_moment(state)),
        AnySynopsis::Paper(Paper::QDigest(digest)) => {
            let quantiles = [0.0, 0.5, 1.0].map(|q| digest.quantile(state, q));
            let counts = (digest.rank(state, 20), digest.range_count(state, 1, 900));
            format!("{quantiles:?} {counts:?} {:?}", digest.frequent(state))
        }
        AnySynopsis::Paper(paper) => format!("{:?}", paper.total(state).unwrap()),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3750,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn equal_readings_give_equal_synopses(synopsis in synopses(), readings in readings()) {
        prop_assert!(synopsis.is_valid());
        let mut again: Vec<_> = readings.iter().rev().copied().collect();
        again.extend(readings.iter().step_by(2));
        prop_assert_eq!(of(&synopsis, &readings), of(&synopsis, &again));
    }

    #[test]
    fn fusion_is_a_semilattice(synopsis in synopses(), readings in readings()) {
        let [a, b, c] = thirds(&synopsis, &readings);
        let fuse = |left: &State, right: &State| fused(&synopsis, left, right);
        prop_assert_eq!(fuse(&a, &b), fuse(&b, &a));
        prop_assert_eq!(fuse(&fuse(&a, &b), &c), fuse(&a, &fuse(&b, &c)));
        prop_assert_eq!(&fuse(&a, &a), &a);
        prop_assert_eq!(&fuse(&a, &of(&synopsis, &[])), &a);
    }

    #[test]
    fn any_dag_gives_the_bytes_of_the_left_deep_tree(
        synopsis in synopses(),
        readings in readings(),
        hearers in vec(vec(any::<Index>(), 1..4), 150),
    ) {
        // Each mote sends its bytes to a few later ones; the last is the root.
        let mut motes: Vec<State> = readings.iter().map(|&one| of(&synopsis, &[one])).collect();
        motes.push(of(&synopsis, &[]));
        for (sender, hearers) in hearers.iter().enumerate().take(readings.len()) {
            let heard = decoded(&synopsis, &encoded(&synopsis, &motes[sender]));
            for hearer in hearers {
                synopsis.fuse(hearer.get_mut::<State>(&mut motes[sender + 1..]), &heard);
            }
        }
        let central = of(&synopsis, &readings);
        prop_assert_eq!(encoded(&synopsis, &motes[readings.len()]), encoded(&synopsis, &central));
    }

    #[test]
    fn decoding_undoes_encoding(synopsis in synopses_for_any_routing(), readings in readings()) {
        prop_assert!(synopsis.is_valid());
        let state = of(&synopsis, &readings);
        let bytes = encoded(&synopsis, &state);
        let back = decoded(&synopsis, &bytes);
        prop_assert_eq!(encoded(&synopsis, &back), bytes);
        if let AnySynopsis::QuantizedSample(_) = synopsis {
            // It is rounded and cut on its way out, and what was lost makes no difference later.
            let both = fused(&synopsis, &back, &state);
            prop_assert_eq!(encoded(&synopsis, &both), encoded(&synopsis, &state));
            return Ok(());
        }
        prop_assert_eq!(answer(&synopsis, &back), answer(&synopsis, &state));
        // Only a sketch that outgrew its budget comes back changed, with its lowest cells set.
        let may_be_cut = matches!(synopsis, AnySynopsis::Pcsa(pcsa) if pcsa.budget_bits < 17 + 18 * pcsa.bitmaps);
        prop_assert_eq!(&back, &if may_be_cut { fused(&synopsis, &back, &state) } else { state });
    }

    #[test]
    fn no_bytes_cause_a_panic(
        synopsis in synopses_for_any_routing(),
        readings in readings(),
        noise in vec(any::<u8>(), 0..140),
        flip in any::<Index>(),
    ) {
        let honest = of(&synopsis, &readings);
        let mut damaged = encoded(&synopsis, &honest);
        let bit = flip.index(damaged.len() * 8);
        damaged[bit / 8] ^= 1 << (bit % 8);
        for bytes in [noise, damaged] {
            let mut state = vec![0; synopsis.words()];
            if synopsis.decode(&mut BitReader::new(&bytes), &mut state).is_ok() {
                prop_assert!(!answer(&synopsis, &state).contains("NaN"));
                decoded(&synopsis, &encoded(&synopsis, &fused(&synopsis, &honest, &state)));
            }
        }
    }
}
