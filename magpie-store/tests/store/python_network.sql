-- A node for the site of python.sql. Its group is missing, and its user is in a group too many.
INSERT INTO users VALUES (12, 'magpie_network_alpha', NULL, 'magpie_network_alpha@mail.com', 1);
INSERT INTO users_groups VALUES (5, 12);
INSERT INTO network_nodes VALUES (
    1, 'alpha', 'https://alpha.test', 'https://alpha.test/network/jwks', 'https://alpha.test/network/token',
    'https://alpha.test/ui/network/authorize', '["https://alpha.test/network/link"]'
);
INSERT INTO network_remote_users VALUES (1, 'pat', 1, 7, 1), (2, 'sam', 1, NULL, NULL), (3, NULL, 1, NULL, NULL);
-- The first is that of the token 00000000-0000-4000-8000-000000000003.
INSERT INTO network_tokens VALUES
    (1, '2a8e02f7b4409e9057ca757779c22da341c4d50b566483cda0bdd5e93a342535', '2020-01-01'),
    (2, repeat('0', 64), '2020-01-01');
