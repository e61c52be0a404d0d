-- What each alert remembers of its motes or groups, as JSON.
CREATE TABLE alerts (
  name TEXT PRIMARY KEY,
  states TEXT NOT NULL
);

-- The health of a real network's motes, as JSON.
CREATE TABLE health (
  network TEXT PRIMARY KEY,
  motes TEXT NOT NULL
);

-- The rows that a query with BACKFILL lacks, as JSON.
ALTER TABLE standing ADD gaps TEXT;

-- The names of the columns that hold readings, as a JSON array; and the rows that --keep has deleted.
ALTER TABLE queries ADD readings TEXT;
ALTER TABLE queries ADD deleted INTEGER NOT NULL DEFAULT 0;

-- The mote of a row that is one mote's, and when the row was stored, in seconds since 1970.
ALTER TABLE stored_rows ADD nodeid INTEGER;
ALTER TABLE stored_rows ADD mote_name TEXT;
ALTER TABLE stored_rows ADD stored INTEGER;

-- The number of the query's rows before this one. Late rows come after those of later epochs.
ALTER TABLE stored_rows ADD position INTEGER;
UPDATE stored_rows SET position = numbered.position
  FROM (SELECT rowid AS id, row_number() OVER (PARTITION BY query_id ORDER BY rowid) - 1 AS position FROM stored_rows) AS numbered
  WHERE stored_rows.rowid = numbered.id;
CREATE INDEX stored_rows_in_order ON stored_rows (query_id, position);

-- A server's row with the truth and the statistics of a simulation, if `json` lacks those.
ALTER TABLE stored_rows ADD observed TEXT;

-- A file of version 1 has this table only if it has been used with --publish.
CREATE TABLE IF NOT EXISTS outbox (
  position INTEGER PRIMARY KEY AUTOINCREMENT,
  address TEXT NOT NULL,
  json TEXT NOT NULL
);
ALTER TABLE outbox ADD topic TEXT;

-- A row of version 1 is a mote's if it has a column `nodeid`, which holds the mote's name if it has one.
CREATE VIEW readings AS
  SELECT time,
    coalesce(nodeid, iif(json_type(json, '$.values.nodeid') = 'integer', json_extract(json, '$.values.nodeid'), NULL)) AS nodeid,
    coalesce(mote_name, iif(json_type(json, '$.values.nodeid') = 'text', json_extract(json, '$.values.nodeid'), NULL)) AS name,
    attribute, value, query_id, epoch
  FROM (
    SELECT query_id, epoch, time, nodeid, mote_name, stored_rows.json AS json, cell.key AS attribute, cell.value AS value
    FROM stored_rows JOIN queries USING (query_id) JOIN json_each(stored_rows.json, '$.values') AS cell
    WHERE cell.type IN ('integer', 'real') AND iif(queries.readings IS NULL,
      cell.key <> 'nodeid' AND json_type(stored_rows.json, '$.values.nodeid') IS NOT NULL,
      cell.key IN (SELECT value FROM json_each(queries.readings)))
  );
