-- What each alert remembers of its motes or groups, as JSON.
CREATE TABLE alerts (
  name TEXT PRIMARY KEY,
  states TEXT NOT NULL
);
