-- A small made-up site, in as much of Python Magpie's schema as an import reads.
CREATE TABLE alembic_version (version_num text);
INSERT INTO alembic_version VALUES ('91af68bcdc67'), ('2cfe144538e8');

CREATE TABLE users (id serial, user_name text, user_password text, email text, status smallint);
INSERT INTO users VALUES
    (2, 'anonymous', NULL, 'anonymous@mail.com', 1),
    (7, 'ann', '$pbkdf2-sha256$29000$MDEyMzQ1Njc4Ofvvvv///w$9WYmzIfRlYIYq1wKYeHYT4e5PHzqRk8ndwC5Zw0vjCQ', 'ann@example.org', 2),
    (8, 'Old Bob', '$2b$04$abcdefghijklmnopqrstuuxyLEpElNCVCZrXM1hHGX45ms0unpEfe', 'bob@example.org', 1);
SELECT setval('users_id_seq', 40);
CREATE TABLE users_pending (id serial, user_name text, user_password text, email text);
INSERT INTO users_pending VALUES (1, 'pat', '$2b$04$abcdefghijklmnopqrstuuxyLEpElNCVCZrXM1hHGX45ms0unpEfe', 'pat@example.org');

CREATE TABLE groups (id serial, group_name text, description text, discoverable boolean, terms text);
INSERT INTO groups VALUES (1, 'administrators', NULL, false, NULL), (3, 'anonymous', NULL, false, NULL), (5, 'lab', 'The lab', true, 'Cite us');
CREATE TABLE users_groups (group_id integer, user_id integer);
INSERT INTO users_groups VALUES (3, 2), (3, 7), (3, 8), (5, 7);

CREATE TABLE resources (
    resource_id serial, resource_name text, resource_type text, parent_id integer, resource_display_name text,
    owner_user_id integer, owner_group_id integer
);
INSERT INTO resources VALUES
    (9, 'tds', 'service', NULL, NULL), (6, 'été', 'directory', 9, 'Summer'), (4, 'a.nc', 'file', 6, 'a.nc'),
    (11, 'stray', 'route', NULL, NULL);
CREATE TABLE services (resource_id integer, type text, url text, sync_type text, configuration json);
INSERT INTO services VALUES (9, 'thredds', 'http://localhost/thredds', 'thredds', '{"skip_prefix": "data"}');
CREATE TABLE groups_resources_permissions (resource_id integer, perm_name text, group_id integer);
INSERT INTO groups_resources_permissions VALUES (6, 'read', 5);
CREATE TABLE users_resources_permissions (resource_id integer, perm_name text, user_id integer);
INSERT INTO users_resources_permissions VALUES (4, 'read-match', 7), (4, 'read-deny-match', 7);

CREATE TABLE external_identities (external_id text, provider_name text, local_user_id integer);
INSERT INTO external_identities VALUES ('ann-there', 'github', 7);
CREATE TABLE tmp_tokens (token uuid, operation text, user_id integer, group_id integer, created timestamp, user_pending_id integer);
INSERT INTO tmp_tokens VALUES
    ('00000000-0000-4000-8000-000000000001', 'USER_REGISTRATION_CONFIRM_EMAIL', NULL, NULL, now() AT TIME ZONE 'UTC', 1),
    ('00000000-0000-4000-8000-000000000002', 'GROUP_ACCEPT_TERMS', 8, 5, '2020-01-01', NULL);

CREATE TABLE network_nodes (
    id integer, name text, base_url text, jwks_url text, token_url text, authorization_url text, redirect_uris json
);
CREATE TABLE network_remote_users (id integer, name text, network_node_id integer, user_id integer, network_token_id integer);
CREATE TABLE network_tokens (id integer, token text, created timestamp);
CREATE TABLE remote_resources (resource_id integer);
