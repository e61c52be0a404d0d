//! Printing any syntax tree and parsing the text gives the tree again.

use std::fmt::Debug;
use std::time::Duration;

use motesql_query::ast::*;
use motesql_query::{KEYWORDS, Span, parse};
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

fn placed<T>(value: T) -> Spanned<T> {
    Spanned { value, span: Span::default() }
}

fn somewhere<T: Debug>(value: impl Strategy<Value = T>) -> impl Strategy<Value = Spanned<T>> {
    value.prop_map(placed)
}

fn name() -> impl Strategy<Value = String> {
    prop_oneof![
        "[a-z_][a-z0-9]{0,3}",
        r#"[ "';.é1*-]{0,4}"#,
        select(KEYWORDS).prop_map(String::from)
    ]
}

/// As the parser leaves them: with no zero at the end but that of `2.0`.
fn number() -> impl Strategy<Value = Number> {
    (0..100_000i64, 0..8u8)
        .prop_filter("a trailing zero", |&(units, decimals)| decimals < 2 || units % 10 != 0)
        .prop_map(|(units, decimals)| Number { units, decimals })
}

fn time() -> impl Strategy<Value = Duration> {
    (1..10_000u64, select(&[1, 1000, 60_000])).prop_map(|(n, unit)| Duration::from_millis(n * unit))
}

fn type_name() -> impl Strategy<Value = TypeName> {
    (somewhere(name()), vec(number(), 0..3)).prop_map(|(name, digits)| TypeName { name, digits })
}

fn item(expression: BoxedStrategy<Expr>) -> impl Strategy<Value = Item> {
    (expression, option::of(name()))
        .prop_map(|(expr, alias)| Item { name: alias.unwrap_or_else(|| expr.to_string()), expr })
}

fn table() -> impl Strategy<Value = TableRef> {
    (somewhere(name()), option::of(name())).prop_map(|(name, alias)| TableRef { name, alias })
}

fn expression() -> BoxedStrategy<Expr> {
    use BinaryOp::*;
    let member = prop_oneof![name().prop_map(ExprKind::Name), Just(ExprKind::Star)];
    let leaf = prop_oneof![
        number().prop_map(ExprKind::Number),
        Just(ExprKind::Null),
        "[a-c' ;]{0,4}".prop_map(ExprKind::Text),
        name().prop_map(ExprKind::Name),
        (somewhere(name()), somewhere(member)).prop_map(|(of, it)| ExprKind::Member(of, it.into())),
    ];
    let tree = somewhere(leaf).prop_recursive(5, 24, 3, |inner| {
        let any = || inner.clone();
        let unary = select(&[UnaryOp::Negate, UnaryOp::Not, UnaryOp::IsNull, UnaryOp::IsNotNull, UnaryOp::IsTrue, UnaryOp::IsFalse]);
        let binary = select(&[
            Add, Subtract, Multiply, Divide, Remainder, ShiftRight, Equal, NotEqual, Less,
            LessOrEqual, Greater, GreaterOrEqual, And, Or, Like, IsDistinctFrom,
        ]);
        let distinct = any().prop_map(|a| placed(ExprKind::Unary(UnaryOp::Distinct, a.into())));
        let argument = prop_oneof![any(), Just(placed(ExprKind::Star)), distinct, somewhere(time().prop_map(ExprKind::Duration))];
        let call = (somewhere(name()), vec(argument, 1..3)).prop_map(|(f, all)| ExprKind::Call(f, all)).boxed();
        let case = (option::of(any()), vec([any(), any()], 1..3), option::of(any()))
            .prop_map(|(subject, arms, otherwise)| Case { subject, arms, otherwise });
        somewhere(prop_oneof![
            3 => (unary, any()).prop_map(|(op, a)| ExprKind::Unary(op, a.into())),
            6 => (binary, any(), any()).prop_map(|(op, a, b)| ExprKind::Binary(op, a.into(), b.into())),
            1 => call.clone(),
            1 => (somewhere(call), any()).prop_map(|both| ExprKind::Filtered(Box::new(both.into()))),
            1 => (any(), type_name()).prop_map(|(a, kind)| ExprKind::Cast(a.into(), kind)),
            1 => (item(inner.clone()), option::of(any())).prop_map(|(item, filter)| {
                ExprKind::Subquery(Select { items: vec![item], filter, ..Select::default() }.into())
            }),
            1 => [any(), any(), any()].prop_map(|all| ExprKind::Between(all.into())),
            1 => (any(), vec(any(), 1..3)).prop_map(|(a, list)| ExprKind::In(a.into(), list)),
            1 => case.prop_map(|case| ExprKind::Case(case.into())),
        ])
    });
    tree.boxed()
}

/// A query with the clauses that SQL has too.
fn sql_query() -> BoxedStrategy<Select> {
    let constraint = prop_oneof![
        expression().prop_map(JoinConstraint::On),
        somewhere(name()).prop_map(JoinConstraint::Using)
    ];
    let join = (any::<bool>(), table(), constraint).prop_map(|(is_left, table, constraint)| Join {
        is_left,
        table,
        constraint,
    });
    let term = (expression(), any::<bool>(), any::<Option<bool>>()).prop_map(
        |(expr, is_descending, nulls_first)| OrderTerm { expr, is_descending, nulls_first },
    );
    let limit = (0..9u32, 0..3u32).prop_map(|(count, offset)| Limit { count, offset });
    (
        (
            option::of(select(&[Quantifier::All, Quantifier::Distinct])),
            vec(item(expression()), 1..3),
        ),
        option::of((table(), option::of(join))),
        (option::of(expression()), vec(expression(), 0..3), option::of(expression())),
        (vec(term, 0..3), option::of(somewhere(limit))),
    )
        .prop_map(|((quantifier, items), from, (filter, groups, having), (order, limit))| {
            let (table, join) = from.unzip();
            let join = join.flatten();
            Select {
                quantifier,
                items,
                table,
                join,
                filter,
                groups,
                having,
                order,
                limit,
                ..Select::default()
            }
        })
        .boxed()
}

fn query() -> BoxedStrategy<Select> {
    let action = (somewhere(name()), option::of(expression()))
        .prop_map(|(name, argument)| ActionCall { name, argument });
    let alert = (somewhere(name()), 1..u32::MAX, any::<bool>())
        .prop_map(|(name, epochs, is_on_silence)| Alert { name, epochs, is_on_silence });
    let pace = prop_oneof![time().prop_map(Pace::Period), time().prop_map(Pace::Lifetime)];
    let extent = prop_oneof![(1..u32::MAX).prop_map(Extent::Epochs), time().prop_map(Extent::Time)];
    (
        (sql_query(), option::of(somewhere(name())), option::of(somewhere(name()))),
        (option::of(somewhere(pace)), option::of(somewhere(extent))),
        (option::of(somewhere(number())), option::of(action), option::of(alert)),
    )
        .prop_map(|((sql, event, into), (pace, extent), (tolerance, action, alert))| Select {
            event,
            into,
            pace,
            tolerance,
            action,
            // Directly after a column or a table, the word is an alias.
            backfill: extent
                .as_ref()
                .filter(|_| alert.is_none())
                .map(|extent| Spanned { value: (), span: extent.span }),
            extent,
            alert,
            ..sql
        })
        .boxed()
}

fn statement() -> impl Strategy<Value = Statement> {
    let mode = select(&[Mode::Run, Mode::Start, Mode::Explain, Mode::Analyze]);
    let field = (somewhere(name()), type_name()).prop_map(|(name, kind)| Field { name, kind });
    let schema = (somewhere(name()), somewhere(1..u32::MAX), vec(field, 1..4))
        .prop_map(|(name, size, fields)| BufferSchema { name, size, fields });
    prop_oneof![
        20 => (mode, query()).prop_map(|(mode, query)| Statement::Query(mode, query.into())),
        2 => schema.prop_map(Statement::CreateBuffer),
        1 => somewhere(name()).prop_map(Statement::DropBuffer),
        1 => somewhere(name()).prop_map(Statement::Describe),
        2 => (query(), somewhere(name()), somewhere(1..u32::MAX)).prop_map(|(query, name, size)| {
            let mode = if query.extent.is_some() { Mode::Run } else { Mode::Start };
            Statement::Query(mode, Select { into: Some(name), new_buffer_size: Some(size), ..query }.into())
        }),
        1 => somewhere(1..u32::MAX).prop_map(Statement::StopQuery),
        1 => select(vec![Statement::DropAll, Statement::ShowBuffers, Statement::ShowLinks, Statement::ShowMotes, Statement::ShowQueries, Statement::ShowTables]),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_printed_tree_parses_to_itself(tree in statement()) {
        let text = tree.to_string();
        prop_assert_eq!(parse(&text), Ok(tree), "{}", text);
    }
}
