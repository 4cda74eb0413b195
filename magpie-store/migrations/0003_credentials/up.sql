-- The latest failed passwords, by which nodes share their counts. Each node numbers its own.
-- `target` has the caller's network, and a user's id or a keyed digest of an unknown login.
CREATE TABLE password_failures (
    node TEXT NOT NULL,
    number BIGINT NOT NULL,
    target TEXT NOT NULL,
    failed_at BIGINT NOT NULL,
    PRIMARY KEY (node, number)
);

UPDATE magpie_state SET format = 2;
