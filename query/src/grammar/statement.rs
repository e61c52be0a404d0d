//! The statements.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{cut, opt};
use nom::sequence::{delimited, preceded, terminated};

use super::{Grammar, Parsed, refuse};
use crate::Diagnostic;
use crate::ast::{BufferSchema, Field, Mode, Select, Statement};

impl<'a> Grammar<'a> {
    pub(super) fn statement(&self, input: &'a str) -> Parsed<'a, Statement> {
        let buffer = preceded(self.word("BUFFER"), cut(|input| self.name("a buffer", input)));
        let drop =
            alt((buffer.map(Statement::DropBuffer), self.word("ALL").map(|_| Statement::DropAll)));
        let show = alt((
            self.word("QUERIES").map(|_| Statement::ShowQueries),
            self.word("BUFFERS").map(|_| Statement::ShowBuffers),
            self.word("LINKS").map(|_| Statement::ShowLinks),
            self.word("MOTES").map(|_| Statement::ShowMotes),
            self.word("TABLES").map(|_| Statement::ShowTables),
        ));
        let stop = preceded(self.word("QUERY"), |input| self.count("a query's number", input));
        let statement = alt((
            |input| self.query(input),
            preceded(self.word("CREATE"), cut(|input| self.create(input))),
            preceded(self.word("DESCRIBE"), cut(|input| self.name("a table", input)))
                .map(Statement::Describe),
            preceded(self.word("DROP"), cut(drop)),
            preceded(self.word("SHOW"), cut(show)),
            preceded(self.word("STOP"), cut(stop)).map(Statement::StopQuery),
        ));
        terminated(statement, opt(self.token(super::END, |token| token.is(";")))).parse(input)
    }

    fn query(&self, input: &'a str) -> Parsed<'a, Statement> {
        let explain = preceded(self.word("EXPLAIN"), opt(self.word("ANALYZE")))
            .map(|analyze| if analyze.is_some() { Mode::Analyze } else { Mode::Explain });
        let prefix = alt((explain, self.word("START").map(|_| Mode::Start)));
        let select = |input| self.select(input);
        alt((select.map(|select| (Mode::Run, select)), (prefix, cut(select))))
            .map(|(mode, select)| Statement::Query(mode, select.into()))
            .parse(input)
    }

    /// What follows CREATE: a buffer with its fields, or with the query that fills it.
    fn create(&self, input: &'a str) -> Parsed<'a, Statement> {
        let storage_point = preceded(self.word("STORAGE"), cut(self.word("POINT")));
        let (input, (name, size)) = (
            preceded(alt((self.word("BUFFER"), storage_point)), |input| self.name("a name", input)),
            preceded(self.word("SIZE"), |input| self.count("a number of rows", input)),
        )
            .parse(input)?;
        let select = |input| self.select(input);
        let enclosed =
            |input| alt((delimited(self.word("("), select, self.word(")")), select)).parse(input);
        let (input, Some(select)) = self.clause("AS", enclosed, input)? else {
            let fields = |input| self.list(|input| self.field(input), input);
            let (input, fields) = delimited(self.word("("), fields, self.word(")")).parse(input)?;
            return Ok((input, Statement::CreateBuffer(BufferSchema { name, size, fields })));
        };
        if let Some(other) = select.into {
            let message = "this query logs in the new buffer, and takes no INTO";
            return Err(refuse(Diagnostic::new(other.span, message)));
        }
        // One that has no end would hold up all later statements.
        let mode = if select.extent.is_some() { Mode::Run } else { Mode::Start };
        let select = Select { into: Some(name), new_buffer_size: Some(size), ..select };
        Ok((input, Statement::Query(mode, select.into())))
    }

    fn field(&self, input: &'a str) -> Parsed<'a, Field> {
        (|input| self.name("a field's name", input), |input| self.type_name(input))
            .map(|(name, kind)| Field { name, kind })
            .parse(input)
    }
}
