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

UPDATE magpie_state SET format = 2;
