-- The same count by motesql's own method, a tree, the best tree, and the papers' rings. Compare:
--   motesql --topology grid:15x15 --loss 0.3 --stats -f examples/methods.sql
--   motesql --topology grid:15x15 --loss 0.3 --stats --routing tag -f examples/methods.sql
--   motesql --topology grid:15x15 --loss 0.3 --stats --routing tag-ack -f examples/methods.sql
--   motesql --topology grid:15x15 --loss 0.3 --stats --routing rings --synopsis fm:20 -f examples/methods.sql

SELECT COUNT(*) EPOCH DURATION 30s FOR 20;
