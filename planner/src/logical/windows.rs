//! The functions over time of one mote's own readings, as accumulators.

use motesql_query::ast::{Expr, Number};
use motesql_query::{Diagnostic, Span};
use motesql_runtime::limits::MOST_STATE_WORDS;
use motesql_runtime::{Attribute, Comparison, Fold, Op};

use super::side_effects::AccumulatorSpec;
use super::{Compiler, within_stack};
use crate::Domain;
use crate::expr::{Scalar, Summary, TOO_WIDE, Temporal, Type};

/// A mean or slope has this many more decimals than its values.
const EXTRA_DECIMALS: u8 = 3;

/// Each row that LAG looks back takes an accumulator in the plan.
const LONGEST_LAG: u32 = 16;

const AT_STATION: &str = "the station keeps the history of an aggregate, as in WINAVG(10, 1, AVG(temp + bias)) with GROUP BY nodeid";

/// The prime modulus of the hash that WINRAND draws by, and the bits that it keeps.
const HASH_MODULUS: i64 = (1 << 31) - 1;
const HASH_BITS: u32 = 16;

/// Whether `refusal` is of a history that the station could keep in place of the motes.
pub(super) fn needs_station(refusal: &Diagnostic) -> bool {
    refusal.help.as_deref() == Some(AT_STATION)
}

impl Compiler<'_> {
    /// The value of `function` over `expr`. Rows that the filter so far leaves out are not in it.
    pub(super) fn history(
        &mut self,
        function: Temporal,
        expr: &Expr,
        span: Span,
    ) -> Result<Scalar, Diagnostic> {
        let counts = matches!(function, Temporal::Window { summary: Summary::Count, .. });
        let is_in_column = std::mem::take(&mut self.is_in_column);
        let input = self.scalar_or_row(expr, counts)?;
        self.is_in_column = is_in_column;
        if !counts && !matches!(function, Temporal::Lag(_)) {
            self.check_number(expr, input.kind)?;
        }
        self.check_history(&input, span)?;
        let known = self.histories.iter().find(|(other, of, _)| (*other, of) == (function, &input));
        let value = match known {
            Some((.., value)) => value.clone(),
            None => {
                let passing = self.where_passing(input.clone());
                let value = match function {
                    Temporal::Window { summary, width, slide } => {
                        self.window(summary, width, slide, passing, span)?
                    }
                    Temporal::Smoothed { parts, whole } => self.smoothed(parts, whole, passing),
                    Temporal::Change(threshold) => self.change(threshold, passing),
                    Temporal::Lag(rows @ ..=LONGEST_LAG) => self.lag(rows, input.clone()),
                    Temporal::Lag(_) => {
                        let message = format!("a mote looks back at most {LONGEST_LAG} rows");
                        return Err(Diagnostic::new(span, message).help(AT_STATION));
                    }
                    Temporal::Deviation { .. } | Temporal::TurningPoint { .. } => {
                        return Err(Diagnostic::new(
                            span,
                            "in TinyDB this is an aggregate, and cannot stand here",
                        ));
                    }
                };
                let value = value.ok_or_else(|| Diagnostic::new(span, TOO_WIDE))?;
                self.query
                    .effects
                    .accumulators
                    .iter()
                    .try_for_each(|accumulator| within_stack(&accumulator.input, span))?;
                self.histories.push((function, input, value.clone()));
                value
            }
        };
        match (function, is_in_column) {
            (Temporal::Window { slide, width, .. }, true) => self.windows.push((slide, width)),
            (Temporal::Change(_), true) => self.changes.push(value.clone().null_test().not()),
            _ => {}
        }
        Ok(value)
    }

    /// Refuses a history of `input` at `span` unless motes know both that and which rows pass.
    fn check_history(&self, input: &Scalar, span: Span) -> Result<(), Diagnostic> {
        const PURPOSE: &str = "keep a history";
        // A filter by the table `motes` passes all of a mote's rows or none.
        let is_fixed =
            self.query.station_filter.iter().all(|(filter, _)| self.query.is_of_table(filter));
        let checked = if is_fixed { Ok(()) } else { self.check_own_filter(PURPOSE, span) };
        checked.and(self.check_on_motes(input, PURPOSE)).map_err(|refusal| refusal.help(AT_STATION))
    }

    /// Lets a mote report only when one of its windows slides, or one of its DELTAs has a value.
    pub(super) fn report_only_news(&mut self) -> Result<(), Diagnostic> {
        let mut windows = std::mem::take(&mut self.windows);
        windows.sort_unstable();
        windows.dedup();
        if windows.iter().any(|&(slide, _)| slide == 1) {
            windows.clear();
        }
        let any =
            |conditions: Vec<Scalar>| conditions.into_iter().reduce(|a, b| a.connect(Op::Or, b));
        let changes = std::mem::take(&mut self.changes);
        if self.has_subquery && !(changes.is_empty() && windows.is_empty()) {
            let message =
                "a subquery needs every row, and motes send none between slides or changes";
            return Err(Diagnostic::new(self.query.span, message).help(AT_STATION));
        }
        if self.query.filter.is_none() || self.summarises_rows || windows.is_empty() {
            let slides = windows.into_iter().map(|(slide, _)| self.slides_now(slide)).collect();
            any([changes, slides].concat()).into_iter().for_each(|news| self.require(news));
            return Ok(());
        }
        // A window that has any row is reported, even if the row of its last epoch fails the filter.
        let mut news = changes;
        for (slide, width) in windows {
            let row = self.where_passing(Scalar::one());
            news.extend(
                self.window(Summary::Max, width, slide, row, self.query.span)?
                    .map(|seen| seen.null_test().not()),
            );
        }
        self.query.filter = any(news);
        Ok(())
    }

    /// Adds an accumulator, and gives its value, which lies in `domain` or is NULL.
    pub(super) fn remember(&mut self, accumulator: AccumulatorSpec, domain: Domain) -> Scalar {
        let (value, kind) =
            (self.accumulator_ahead(0, domain), accumulator.input.kind.max(Type::Integer));
        self.query.effects.accumulators.push(accumulator);
        Scalar { kind: kind.max(value.kind), ..value }
    }

    /// The value that an accumulator of one pane had an epoch ago, if so many such are added before it.
    pub(super) fn accumulator_ahead(&mut self, before: usize, domain: Domain) -> Scalar {
        let word = self.query.effects.retained_words()
            + before * AccumulatorSpec::kept(Scalar::null()).words();
        self.load(
            Attribute::Accumulator(word.min(MOST_STATE_WORDS) as u16),
            Domain { nullable: true, ..domain },
        )
    }

    pub(super) fn epoch(&mut self) -> Scalar {
        self.load(Attribute::Epoch, Domain::integers(0, u32::MAX.into()))
    }

    /// `value`, or NULL if the row fails the filter, whose outcome is remembered for that.
    fn where_passing(&mut self, value: Scalar) -> Scalar {
        let Some(mut filter) = self.query.filter.take() else { return value };
        if filter.ops.len() > 1 {
            filter = self.remember(AccumulatorSpec::current(filter), Domain::integers(0, 1));
        }
        self.query.filter = Some(filter.clone());
        value.only_if(filter)
    }

    fn slides_now(&mut self, slide: u32) -> Scalar {
        let place = self.epoch().remainder(Scalar::integer(slide.into()));
        let is_last =
            |place: Scalar| place.compare(Comparison::Equal, Scalar::integer((slide - 1).into()));
        place.and_then(is_last).expect("epochs have 32 bits")
    }

    fn window(
        &mut self,
        summary: Summary,
        width: u32,
        slide: u32,
        input: Scalar,
        span: Span,
    ) -> Result<Option<Scalar>, Diagnostic> {
        let stride = if summary == Summary::Slope { 1 } else { common_divisor(width, slide) };
        let Ok(panes) = u8::try_from(width / stride) else {
            let message = format!("a mote has no memory for {} parts of a window", width / stride);
            return Err(Diagnostic::new(span, message)
                .help("shorten it, or make it a multiple of a longer slide"));
        };
        let value = self.summary(summary, width, input, &|fold, input| AccumulatorSpec {
            fold,
            panes,
            stride,
            input,
        });
        Ok(if slide > 1 { value.map(|value| value.only_if(self.slides_now(slide))) } else { value })
    }

    fn summary(
        &mut self,
        summary: Summary,
        width: u32,
        input: Scalar,
        over: &dyn Fn(Fold, Scalar) -> AccumulatorSpec,
    ) -> Option<Scalar> {
        let domain = input.domain;
        let times = |value: &Scalar, factor: u32| {
            Some(value.clone().multiply(Scalar::integer(factor.into()))?.domain)
                .filter(|product| product.decimals == value.domain.decimals)
        };
        match summary {
            Summary::Max => Some(self.remember(over(Fold::Max, input), domain)),
            Summary::Min => {
                self.summary(Summary::Max, width, input.negated(), over).map(Scalar::negated)
            }
            Summary::Sum => {
                let all = times(&input, width)?;
                let domain =
                    Domain { min: domain.min.min(all.min), max: domain.max.max(all.max), ..domain };
                Some(self.remember(over(Fold::Sum, input), domain))
            }
            Summary::Count => Scalar::coalesce(&[
                self.summary(Summary::Sum, width, input.tally(), over)?,
                Scalar::integer(0),
            ]),
            Summary::Avg if over(Fold::Mean, Scalar::null()).stride > 1 => {
                let count = self.summary(Summary::Sum, width, input.tally(), over)?;
                let sum = self.summary(Summary::Sum, width, input.clone(), over)?;
                let Scalar { domain, .. } = finer(&input)?;
                let ops =
                    [sum.rescaled(domain.decimals)?.ops, count.ops, vec![Op::Divide]].concat();
                Some(Scalar {
                    ops,
                    domain: Domain { nullable: true, ..domain },
                    kind: Type::Decimal,
                })
            }
            Summary::Avg => {
                let fine = finer(&input).filter(|fine| times(fine, width).is_some())?;
                Some(self.remember(over(Fold::Mean, fine.clone()), fine.domain))
            }
            Summary::Slope => {
                let fine = finer(&input).filter(|fine| times(fine, 2 * width.pow(3)).is_some())?;
                let steepest = fine.domain.max - fine.domain.min;
                Some(self.remember(
                    over(Fold::Slope, fine.clone()),
                    Domain { min: -steepest, max: steepest, ..fine.domain },
                ))
            }
            Summary::Random => self.random(input, over),
        }
    }

    /// The value with the greatest hash of its epoch and mote, which is kept in the digits above it.
    fn random(
        &mut self,
        input: Scalar,
        over: &dyn Fn(Fold, Scalar) -> AccumulatorSpec,
    ) -> Option<Scalar> {
        use Op::{Add, Constant, Copy, Load, Multiply, Remainder};
        let (span, modulus) = (input.domain.span(), Constant(HASH_MODULUS));
        let radix = i64::try_from(span.last_offset()).ok()?.checked_add(2)?;
        let ranked = Domain::integers(0, radix.checked_mul(1 << HASH_BITS)?);
        let mixed = [
            Load(Attribute::Epoch),
            Constant(1_103_515_245),
            Multiply,
            Load(Attribute::NodeId),
            Add,
        ];
        let squared = [modulus, Remainder, Copy(0), Multiply, Constant(1 << 29), Add];
        let hash = [
            &mixed[..],
            &squared,
            &squared,
            &[modulus, Remainder, Constant(1 << HASH_BITS), Remainder],
        ]
        .concat();
        let ops = [hash, input.ops.clone(), vec![Op::Append(span)]].concat();
        let entry = Scalar { ops, domain: ranked, kind: Type::Integer }
            .only_if(input.clone().null_test().not());
        let mut ops = self.remember(over(Fold::Max, entry), ranked).ops;
        ops.extend([Constant(radix), Remainder, Constant(span.min - 1), Add]);
        Some(Scalar { ops, domain: Domain { nullable: true, ..input.domain }, ..input })
    }

    fn smoothed(&mut self, parts: i64, whole: i64, input: Scalar) -> Option<Scalar> {
        // Each step is cut off, which adds up to as many last digits as the mean has steps.
        let shown = finer(&input)?.domain.decimals;
        let fine = input.rescaled(shown + (whole / parts).ilog10() as u8 + 1)?;
        fine.domain.magnitude().checked_mul(2 * parts)?;
        let old = self.accumulator_ahead(0, fine.domain).ops;
        let step =
            [Op::Subtract, Op::Constant(parts), Op::Multiply, Op::Constant(whole), Op::Divide];
        let ops = [&fine.ops[..], &old, &step, &old, &[Op::Add]].concat();
        let new = Scalar::coalesce(&[Scalar { ops, ..fine.clone() }, fine.clone()])?;
        self.remember(AccumulatorSpec::kept(new), fine.domain).round(shown.cast_signed())
    }

    /// Each row that passes moves the values of earlier ones on by one accumulator.
    fn lag(&mut self, rows: u32, input: Scalar) -> Option<Scalar> {
        // An accumulator skips NULL, so that is kept as a number below all others.
        let mut gap =
            Scalar::integer(input.domain.min.checked_sub(1).filter(|&gap| gap > i64::MIN)?);
        gap.domain.decimals = input.domain.decimals;
        let latest = self.where_passing(Scalar::coalesce(&[input.clone(), gap.clone()])?);
        let (domain, mut stages) = (latest.domain, Vec::new());
        for _ in 0..rows {
            let later = self.accumulator_ahead(1, domain);
            let moved = self.where_passing(later);
            stages.push(self.remember(AccumulatorSpec::kept(moved), domain));
        }
        self.remember(AccumulatorSpec::kept(latest), domain);
        let earliest = stages.swap_remove(0);
        let is_value = earliest.clone().compare(Comparison::NotEqual, gap)?;
        Some(Scalar {
            ops: earliest.only_if(is_value).ops,
            domain: Domain { nullable: true, ..input.domain },
            ..input
        })
    }

    fn change(&mut self, threshold: Number, input: Scalar) -> Option<Scalar> {
        let (domain, last_given) = (input.domain, self.accumulator_ahead(1, input.domain));
        let has_moved = input
            .clone()
            .subtract(last_given)?
            .abs()
            .compare(Comparison::Greater, Scalar::constant(threshold))?;
        let news = input.only_if(Scalar::coalesce(&[has_moved, Scalar::one()])?);
        let news = self.remember(AccumulatorSpec::current(news), domain);
        self.remember(AccumulatorSpec::kept(news.clone()), domain);
        Some(news)
    }
}

/// `value` with the decimals of a mean, or as many as leave room for sums.
fn finer(value: &Scalar) -> Option<Scalar> {
    const ROOM: i64 = 1 << 38;
    let decimals = value.domain.decimals;
    let fits = |fine: &Scalar| fine.domain.magnitude() < ROOM || fine.domain.decimals == decimals;
    let fine = (decimals..=(decimals + EXTRA_DECIMALS).min(18))
        .rev()
        .filter_map(|decimals| value.rescaled(decimals))
        .find(fits)?;
    Some(Scalar { kind: Type::Decimal, ..fine })
}

fn common_divisor(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}
