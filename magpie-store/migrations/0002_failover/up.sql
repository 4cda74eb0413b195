-- A failover or a restore gives revision numbers out again. The mark, which each write draws at random, tells apart
-- two states that have one number.
ALTER TABLE magpie_state ADD COLUMN mark TEXT NOT NULL DEFAULT '';
UPDATE magpie_state SET mark = CAST(random() AS TEXT);

-- In the first entry of each write: the mark of the state that it was made on.
ALTER TABLE change_log ADD COLUMN follows TEXT;

-- How many of the attempts reached the other side, and were refused.
ALTER TABLE outbox ADD COLUMN refusals BIGINT NOT NULL DEFAULT 0;
-- Positions run through all queues, so that a parcel keeps its turn when it moves to another.
CREATE INDEX outbox_by_position ON outbox (position);

UPDATE magpie_state SET format = 2;
