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

-- The latest failed passwords, by which nodes share their counts. Each node numbers its own.
-- `target` has the caller's network, and a user's id or a keyed digest of an unknown login.
CREATE TABLE password_failures (
    node TEXT NOT NULL,
    number BIGINT NOT NULL,
    target TEXT NOT NULL,
    failed_at BIGINT NOT NULL,
    PRIMARY KEY (node, number)
);

-- Whether an address of the form NAME@mail.com was made up, where the user's name does not tell.
CREATE TABLE address_origins (
    user_id BIGINT PRIMARY KEY REFERENCES users ON DELETE CASCADE,
    email TEXT NOT NULL,
    is_made_up BOOLEAN NOT NULL
);

-- A renamed user still has the address that was made of their old name. Only the log knows that name.
INSERT INTO address_origins
SELECT id, email, TRUE FROM users
WHERE email LIKE '%@mail.com' AND email <> user_name || '@mail.com' AND EXISTS (
    SELECT 1 FROM change_log
    WHERE subject LIKE '{"user":{"id":' || users.id || ',"name":"' || replace(users.email, '@mail.com', '')
        || '","email":"' || users.email || '"%'
);

-- A parcel that was refused holds up only its lane. Those of format 1 have none, and hold up their whole queue.
ALTER TABLE outbox ADD COLUMN lane TEXT NOT NULL DEFAULT '';
ALTER TABLE outbox ADD COLUMN holds_queue BOOLEAN NOT NULL DEFAULT TRUE;
CREATE INDEX outbox_by_due_time ON outbox (queue, given_up, due_at);

-- What is known of a map service's backend. It is a part of the policy.
CREATE TABLE inventories (
    service_id INTEGER PRIMARY KEY REFERENCES services ON DELETE CASCADE,
    record TEXT NOT NULL
);

-- How taking that inventory last went. `settings` is a digest of the service's URL, type and configuration then.
CREATE TABLE inventory_attempts (
    service_id INTEGER PRIMARY KEY REFERENCES services ON DELETE CASCADE,
    settings TEXT NOT NULL,
    tried_at BIGINT NOT NULL,
    last_error TEXT,
    fetched_at BIGINT
);

-- The other nodes of a network, each by the user who stands for it.
CREATE TABLE nodes (
    user_id BIGINT PRIMARY KEY REFERENCES users ON DELETE CASCADE,
    record TEXT NOT NULL
);

-- Their users. `user_id` is the local user of a link, and `token_hash` the SHA-256 of a token's 16 bytes.
CREATE TABLE remote_users (
    node_id BIGINT NOT NULL REFERENCES nodes ON DELETE CASCADE,
    name TEXT NOT NULL,
    user_id BIGINT REFERENCES users ON DELETE CASCADE,
    token_hash TEXT,
    token_created_at BIGINT,
    PRIMARY KEY (node_id, name)
);
CREATE INDEX remote_users_by_user ON remote_users (user_id);

-- In Unix time. Each counts from `starts_at` on, and no longer at `ends_at`.
ALTER TABLE grants ADD COLUMN starts_at BIGINT;
ALTER TABLE grants ADD COLUMN ends_at BIGINT;
ALTER TABLE memberships ADD COLUMN starts_at BIGINT;
ALTER TABLE memberships ADD COLUMN ends_at BIGINT;

-- Stewards and managers. The other columns repeat the record, so that the row goes with what it names.
CREATE TABLE offices (
    record TEXT PRIMARY KEY,
    holding_user_id BIGINT REFERENCES users ON DELETE CASCADE,
    holding_group_id BIGINT REFERENCES groups ON DELETE CASCADE,
    resource_id INTEGER REFERENCES resources ON DELETE CASCADE,
    group_id BIGINT REFERENCES groups ON DELETE CASCADE
);
CREATE INDEX offices_by_resource ON offices (resource_id);

-- `id` is the revision that logged the request, so none is given out twice.
CREATE TABLE access_requests (
    id BIGINT PRIMARY KEY,
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    closed_at BIGINT,
    record TEXT NOT NULL
);
CREATE INDEX access_requests_by_user ON access_requests (user_id);

-- It is drawn afresh with each tree, so that a server can tell whether the one that it has parsed is the latest.
ALTER TABLE discoveries ADD COLUMN tree_mark TEXT NOT NULL DEFAULT '';

-- The earlier formats whose programs can go on using a database of `format`. A migration that only adds what they
-- can safely ignore says so here, and can then be rolled out node by node. No program of format 1 reads this.
CREATE TABLE format_readers (
    format BIGINT NOT NULL,
    reader BIGINT NOT NULL,
    PRIMARY KEY (format, reader)
);

UPDATE magpie_state SET format = 2;
