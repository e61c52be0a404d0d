//! Numbers and lengths of time, read exactly.

use std::time::Duration;

use nom::Parser;
use nom::combinator::opt;

use super::{Grammar, Halt, Parsed, refuse};
use crate::ast::{Extent, Number, Spanned};
use crate::diagnostic::shorten;
use crate::duration::millis_in;
use crate::{Diagnostic, Span, Token, TokenKind};

/// What a 64-bit integer always holds.
const MAX_DIGITS: u8 = 18;

const UNIT: &str = "a unit (ms, s, min, h, days)";

impl<'a> Grammar<'a> {
    pub(super) fn number(
        &self,
        wanted: &'static str,
        input: &'a str,
    ) -> Parsed<'a, Spanned<Number>> {
        let (input, token) =
            self.token(wanted, |token| token.kind == TokenKind::Number).parse(input)?;
        let value = read_number(token.text).ok_or_else(|| {
            self.refuse_text(token.span, &format!("has more than {MAX_DIGITS} digits"))
        })?;
        Ok((input, Spanned { value, span: token.span }))
    }

    /// A positive whole number.
    pub(super) fn count(&self, wanted: &'static str, input: &'a str) -> Parsed<'a, Spanned<u32>> {
        let (input, Spanned { value, span }) = self.number(wanted, input)?;
        let count =
            u32::try_from(value.units).ok().filter(|&count| count > 0 && value.decimals == 0);
        let complaint = || self.refuse_text(span, &format!("cannot be {wanted}"));
        Ok((input, Spanned { value: count.ok_or_else(complaint)?, span }))
    }

    /// A whole number of rows, which may be 0.
    pub(super) fn rows(&self, input: &'a str) -> Parsed<'a, Spanned<u32>> {
        const WANTED: &str = "a number of rows";
        let (input, Spanned { value, span }) = self.number(WANTED, input)?;
        let rows = u32::try_from(value.units).ok().filter(|_| value.decimals == 0);
        let complaint = || self.refuse_text(span, &format!("cannot be {WANTED}"));
        Ok((input, Spanned { value: rows.ok_or_else(complaint)?, span }))
    }

    /// Whether `input` begins with a number and a unit of time.
    pub(super) fn begins_duration(&self, input: &'a str) -> bool {
        let number = self.peek(input).filter(|token| token.kind == TokenKind::Number);
        let unit = number.and_then(|number| self.peek(self.after(number)));
        unit.is_some_and(|unit| millis_in(unit.text).is_some())
    }

    /// A number with a unit, or else of milliseconds.
    pub(super) fn duration(&self, input: &'a str) -> Parsed<'a, Spanned<Duration>> {
        let (input, number) = self.number("a length of time", input)?;
        let (input, unit) =
            opt(self.token(UNIT, |token| millis_in(token.text).is_some())).parse(input)?;
        let span = number.span.to(unit.map_or(number.span, |unit| unit.span));
        let unit = unit.and_then(|unit| millis_in(unit.text)).unwrap_or(1);
        let millis = self.whole(number.value, unit, span, "milliseconds")?;
        Ok((input, Spanned { value: Duration::from_millis(millis), span }))
    }

    /// What follows FOR: a number with a unit, or else of epochs.
    pub(super) fn extent(&self, input: &'a str) -> Parsed<'a, Spanned<Extent>> {
        let (after, number) = self.number("a number of epochs or a length of time", input)?;
        let is_unit = |token: &Token| {
            token.is("epoch") || token.is("epochs") || millis_in(token.text).is_some()
        };
        let begins_clause = |token: &Token<'a>| {
            self.peek(self.after(*token)).is_some_and(|next| next.is("DURATION"))
        };
        let (after, unit) =
            opt(self.token(UNIT, |token| is_unit(token) && !begins_clause(token))).parse(after)?;
        if unit.is_some_and(|unit| millis_in(unit.text).is_some()) {
            let (after, time) = self.duration(input)?;
            return Ok((after, Spanned { value: Extent::Time(time.value), span: time.span }));
        }
        let epochs = self.whole(number.value, 1, number.span, "epochs")?;
        Ok((after, Spanned { value: Extent::Epochs(epochs), span: number.span }))
    }

    /// `number × unit`, which must be a positive whole number of `what`.
    fn whole<T: TryFrom<u128>>(
        &self,
        number: Number,
        unit: u64,
        span: Span,
        what: &str,
    ) -> Result<T, nom::Err<Halt>> {
        let scaled = u128::from(number.units.unsigned_abs()) * u128::from(unit);
        let divisor = 10u128.pow(number.decimals.into());
        if scaled == 0 || !scaled.is_multiple_of(divisor) {
            return Err(
                self.refuse_text(span, &format!("is not a positive whole number of {what}"))
            );
        }
        T::try_from(scaled / divisor)
            .map_err(|_| self.refuse_text(span, &format!("is too many {what}")))
    }

    pub(super) fn refuse_text(&self, span: Span, complaint: &str) -> nom::Err<Halt> {
        let text = shorten(self.text[span.start..span.end].chars());
        refuse(Diagnostic::new(span, format!("`{text}` {complaint}")))
    }
}

/// A number with a point or an exponent keeps at least one decimal: as in SQL, it is no integer.
fn read_number(text: &str) -> Option<Number> {
    if let Some(digits) = text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        return Some(Number { units: i64::from_str_radix(digits, 16).ok()?, decimals: 0 });
    }
    let text = &*text.replace('_', "");
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let digits: i64 = format!("0{whole}{fraction}").parse().ok()?;
    let written = fraction.len() as i32 - i32::from(exponent.parse::<i16>().ok()?);
    let decimals = written.max((whole != text).into());
    Some(Number {
        units: digits.checked_mul(10i64.checked_pow(decimals.abs_diff(written))?)?,
        decimals: u8::try_from(decimals).ok().filter(|&decimals| decimals <= MAX_DIGITS)?,
    })
}
