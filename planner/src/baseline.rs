//! Laying a query out for one of the papers' methods: the synopses that it names, in one message.

use motesql_runtime::REPORT_HEADER_BYTES;
use motesql_runtime::baseline::Routing;
use motesql_runtime::limits::MIN_FRAME_BYTES;
use motesql_synopsis::papers::{
    Bins, Extrema, Kmv, Paper, Popular, QDigest, Radix, Signed, Summing, Total,
};
use motesql_synopsis::{AnySynopsis, End, Extreme, Sample, Synopsis};

use crate::aggregate::{Aggregate, Function};
use crate::catalog::Motes;
use crate::formula::{Adder, Formula};
use crate::need::{Choice, Need};
use crate::packing::{Column, Layout, Overflow, lay_out};
use crate::scalar::Scalar;
use crate::{Family, Method};

/// Between two parents a sum is split to this many binary places.
const SPLIT_BITS: u8 = 8;

/// The signed sums for F2. An exact sum takes a byte or two, and a sketched one two sketches.
const EXACT_SIGNED_SUMS: u8 = 64;
const SKETCHED_SIGNED_SUMS: u8 = 16;

/// The most values in one set of an iceberg query.
const WIDEST_ICEBERG: u64 = 64;

/// A chance of one, as [`Bins`] take it.
pub(crate) const CERTAIN: u32 = 1 << 16;

/// A method, and the network that it is for.
#[derive(Clone, Copy)]
pub(crate) struct Baseline {
    pub method: Method,
    pub motes: Motes,
    pub frame_bytes: u8,
}

impl Baseline {
    pub fn lay_out(self, aggregates: &[Aggregate]) -> Result<Layout, Overflow> {
        let Method { routing, synopsis } = self.method;
        let frame_bytes =
            self.frame_bytes - self.label_bytes().min(self.frame_bytes - MIN_FRAME_BYTES);
        if synopsis == Family::Auto && !routing.is_tree() && routing != Routing::List {
            let Layout { pages, mut columns } = lay_out(aggregates, self.motes, frame_bytes)?;
            columns.iter_mut().for_each(|column| column.page = 0);
            return Ok(Layout { pages: vec![pages.concat()], columns });
        }
        let column = |(index, aggregate): (usize, &Aggregate)| {
            let formula =
                self.formula(aggregate, aggregates).ok_or(Overflow::Unsuited { column: index })?;
            Ok(Column { aggregate: aggregate.clone(), formula, page: 0 })
        };
        let columns: Vec<Column> =
            aggregates.iter().enumerate().map(column).collect::<Result<_, _>>()?;
        let mut needs: Vec<(usize, &Need)> = Vec::new();
        for (index, column) in columns.iter().enumerate() {
            for need in column.formula.needs() {
                if needs.iter().all(|(_, known)| *known != need) {
                    needs.push((index, need));
                }
            }
        }
        // What the method leaves to the planner shares what the rest leaves of one frame.
        let named: Vec<_> = needs.iter().map(|(_, need)| self.meet(need)).collect();
        if let Some(index) = named
            .iter()
            .position(|choice| choice.as_ref().is_some_and(|some| !some.synopsis.is_valid()))
        {
            return Err(Overflow::TooWide { column: needs[index].0 });
        }
        let is_elastic = |need: &Need| !matches!(need, Need::Extreme(..));
        let elastic = needs
            .iter()
            .zip(&named)
            .filter(|((_, need), choice)| choice.is_none() && is_elastic(need))
            .count();
        let usual = |(_, need): &(usize, &Need)| {
            if is_elastic(need) { 0 } else { need.appetite(self.motes).exact }
        };
        let taken = named
            .iter()
            .flatten()
            .map(Choice::usual_bits)
            .chain(needs.iter().map(usual))
            .fold(0, u32::saturating_add);
        let share = (8 * (u32::from(frame_bytes) - REPORT_HEADER_BYTES as u32))
            .saturating_sub(taken)
            / elastic.max(1) as u32;

        let mut page = Vec::new();
        for (&(column, need), named) in needs.iter().zip(named) {
            let choice = named
                .or_else(|| need.meet(share.max(need.appetite(self.motes).decent), self.motes));
            let choice = choice.ok_or(Overflow::TooWide { column })?;
            page.extend(self.first_phase_of(&choice));
            page.push(choice);
        }
        Ok(Layout { pages: vec![page], columns })
    }

    /// The most that a message's label takes.
    pub fn label_bytes(self) -> u8 {
        self.method.routing.label_bytes(id_bytes(self.motes)) as u8
    }

    /// `None` if the method's synopsis cannot answer the aggregate.
    fn formula(self, aggregate: &Aggregate, query: &[Aggregate]) -> Option<Formula> {
        use Family::{Auto, Extrema, Fm, Kmv, Radix, TwoPhase};
        use Function::*;

        let (value, family) = (aggregate.value.clone(), self.method.synopsis);
        if self.method.routing == Routing::List {
            return Some(Formula::Direct(Need::Census(if aggregate.function == Count {
                value.tally()
            } else {
                value
            })));
        }
        let on_tree = matches!(family, Auto | Family::QDigest(_));
        let adds = on_tree || matches!(family, Fm(_) | Radix(..) | Extrema(_));
        let adder = if on_tree { Adder::Tree } else { Adder::Sketch };
        let usual = || Some(Formula::summarising(aggregate, query, adder));
        let direct = |need| Some(Formula::Direct(need));
        match (aggregate.function, family) {
            (Min | Max, _) => usual(),
            (Sum | Product | Distinct, Family::Sample(_)) => None,
            (Sample(size), Family::Sample(capacity)) if size > capacity => None,
            (Avg | Variance | Deviation, Family::Sample(_)) => {
                Some(Formula::bracketed(Need::Values(value.clone()), &value))
            }
            (_, Family::Sample(_)) => direct(Need::Values(value)),
            (Mode, Family::Popular(_)) => direct(Need::Popular { value, kept: 1, least_count: 1 }),
            (Top(kept), Family::Popular(_)) => {
                direct(Need::Popular { value, kept, least_count: 1 })
            }
            (Iceberg(threshold), Family::Popular(_)) => {
                // A set holds a value with a chance of about twice its count over the threshold.
                let least_count = threshold.among(self.motes.count.into()).max(1);
                let kept =
                    (4 * u64::from(self.motes.count) / least_count + 4).min(WIDEST_ICEBERG) as u8;
                direct(Need::Popular { value, kept, least_count })
            }
            (
                Quantile(_) | Within(_) | Histogram { .. } | Mode | Top(_) | Iceberg(_),
                Family::QDigest(_),
            ) => direct(Need::Digest(value)),
            (Count | Distinct | Within(_), Kmv(_) | TwoPhase { .. }) => usual(),
            (Variance | Deviation, _) if adds => {
                Formula::moments(&value, adder).or_else(|| usual().filter(|_| on_tree))
            }
            (SecondMoment, _) if adds => direct(Need::SignedSums(value)),
            (Count | Distinct | Within(_) | Sum | Avg | Product, _) if adds => usual(),
            _ => usual().filter(|_| on_tree),
        }
    }

    /// The synopsis for `need`, if the method names one.
    fn meet(self, need: &Need) -> Option<Choice> {
        let Method { routing, synopsis: family } = self.method;
        let total = Total { fraction_bits: if routing == Routing::Tag2 { SPLIT_BITS } else { 0 } };
        let extrema = |minima, value: &Scalar| {
            Extrema::for_totals_up_to(
                minima,
                u128::from(self.motes.count) * value.domain.max.max(1) as u128,
            )
        };
        let adder = |value: &Scalar| match family {
            Family::Fm(fm) => Some(Paper::Fm(fm)),
            Family::Radix(fm, base) => Some(Paper::Radix(Radix {
                fm,
                base,
                digits: value.domain.max.max(1).ilog(base.into()) as u8 + 1,
            })),
            Family::Extrema(minima) => Some(Paper::Extrema(extrema(minima, value))),
            Family::Kmv(minima) => Some(Paper::Kmv(Kmv { minima })),
            Family::TwoPhase { bins, .. } => Some(Paper::Bins(Bins { bins, chance: CERTAIN })),
            _ => None,
        };
        let (paper, value) = match (need, family) {
            // A row of a list is each value in as many bits as it takes, which is how an extreme goes.
            (Need::Census(value), _) => {
                return Some(need.by(
                    AnySynopsis::Extreme(Extreme { end: End::Max, values: value.domain.span() }),
                    value,
                ));
            }
            (Need::Values(value), Family::Sample(capacity)) => {
                let capacity = self.motes.count.min(capacity.into()) as u8;
                let sample = Sample { capacity, ids: self.motes.ids, values: value.domain.span() };
                return Some(need.by(AnySynopsis::Sample(sample), value));
            }
            (Need::Distinct(value), _) => {
                return Some(need.by_key(AnySynopsis::Paper(adder(&Scalar::one())?), value));
            }
            (Need::Count(value) | Need::Sum(value) | Need::Total(value), _) => {
                (adder(value).unwrap_or(Paper::Total(total)), value)
            }
            (Need::SignedSums(value), _) => {
                let (copies, sum) = match family {
                    Family::Fm(fm) | Family::Radix(fm, _) => {
                        (SKETCHED_SIGNED_SUMS, Summing::Fm(fm))
                    }
                    Family::Extrema(minima) => {
                        (SKETCHED_SIGNED_SUMS, Summing::Extrema(extrema(minima, &Scalar::one())))
                    }
                    _ => (EXACT_SIGNED_SUMS, Summing::Total(total)),
                };
                (Paper::Signed(Signed { copies, sum }), value)
            }
            (Need::Digest(value), Family::QDigest(compression)) => {
                (Paper::QDigest(QDigest { compression, values: value.domain.span() }), value)
            }
            (&Need::Popular { ref value, kept, least_count }, Family::Popular(sets)) => {
                let (least_weight, values) = (least_count.ilog2() as u8, value.domain.span());
                (Paper::Popular(Popular { sets, capacity: kept, least_weight, values }), value)
            }
            _ => return None,
        };
        Some(need.by(AnySynopsis::Paper(paper), value))
    }

    /// Where motes work out the chance of their balls themselves: the minima to do that by.
    fn first_phase_of(self, choice: &Choice) -> Option<Choice> {
        let (
            Routing::ForwardNew,
            Family::TwoPhase { minima, .. },
            AnySynopsis::Paper(Paper::Bins(_)),
        ) = (self.method.routing, self.method.synopsis, choice.synopsis)
        else {
            return None;
        };
        let need = Need::FirstPhase(Box::new(choice.need.clone()));
        Some(Choice {
            need,
            synopsis: AnySynopsis::Paper(Paper::Kmv(Kmv { minima })),
            ..choice.clone()
        })
    }
}

/// The most bytes that an id takes as a varint.
pub(crate) fn id_bytes(motes: Motes) -> usize {
    motes.ids.max.max(1).ilog2() as usize / 7 + 1
}

impl Family {
    /// What the synopsis is good for, beside MIN and MAX.
    pub(crate) fn uses(self) -> String {
        match self {
            Self::Auto | Self::QDigest(_) => "any aggregate".into(),
            Self::Fm(_) | Self::Radix(..) | Self::Extrema(_) => {
                "COUNT, SUM, AVG, MOMENT, VARIANCE, STDDEV, PRODUCT, RANK, RANGE_COUNT and F2, where squares fit 64 bits".into()
            }
            Self::Kmv(_) | Self::TwoPhase { .. } => "COUNT, RANK and RANGE_COUNT".into(),
            Self::Sample(capacity) => format!("all but SUM, PRODUCT, COUNT(DISTINCT) and a SAMPLE of more than {capacity}"),
            Self::Popular(_) => "MODE, TOPK and ICEBERG".into(),
        }
    }
}
