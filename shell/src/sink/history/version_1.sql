-- Each time that a station was started, and ran a query. One that takes up queries goes on with their run.
CREATE TABLE runs (
  run INTEGER PRIMARY KEY,
  started TEXT NOT NULL,
  network TEXT NOT NULL
);

CREATE TABLE queries (
  query_id INTEGER PRIMARY KEY,
  run INTEGER NOT NULL REFERENCES runs,
  query INTEGER NOT NULL,
  sql TEXT NOT NULL,
  started TEXT NOT NULL,
  ended TEXT
);

CREATE TABLE stored_rows (
  query_id INTEGER NOT NULL REFERENCES queries,
  epoch INTEGER NOT NULL,
  elapsed_ms INTEGER NOT NULL,
  time TEXT,
  json TEXT NOT NULL
);
CREATE INDEX stored_rows_by_epoch ON stored_rows (query_id, epoch);

-- What the next station needs to take up a query on a real network.
CREATE TABLE standing (
  query_id INTEGER PRIMARY KEY REFERENCES queries,
  launch BLOB NOT NULL,
  next_epoch INTEGER NOT NULL,
  origin_unix_us INTEGER NOT NULL
);

-- The statements of a script that have been carried out on such a network, which it can skip when it is run again.
CREATE TABLE steps (
  run INTEGER NOT NULL REFERENCES runs,
  position INTEGER NOT NULL,
  text TEXT NOT NULL,
  PRIMARY KEY (run, position)
);

CREATE VIEW results AS
  SELECT query_id, run, query, epoch, elapsed_ms, time, json
  FROM stored_rows JOIN queries USING (query_id);

CREATE VIEW answers AS
  SELECT query_id, run, query, epoch, elapsed_ms, time, stored_rows.rowid AS row_id,
    answer.key AS name, answer.value AS value,
    json_extract(bound.value, '$[0]') AS low, json_extract(bound.value, '$[1]') AS high
  FROM stored_rows JOIN queries USING (query_id)
    JOIN json_each(stored_rows.json, '$.values') AS answer
    LEFT JOIN json_each(stored_rows.json, '$.bounds') AS bound ON bound.key = answer.key;
