//! The tables, as `migrations/` leaves them.

diesel::table! {
    magpie_state (id) {
        id -> BigInt,
        format -> BigInt,
        revision -> BigInt,
        next_user -> BigInt,
        next_group -> BigInt,
        next_resource -> BigInt,
        next_token -> BigInt,
        roles -> Text,
        mark -> Text,
    }
}

diesel::table! {
    users (id) {
        id -> BigInt,
        user_name -> Text,
        email -> Text,
        status -> BigInt,
        disabled -> Bool,
        sessions_from -> BigInt,
        password_hash -> Nullable<Text>,
    }
}

diesel::table! {
    groups (id) {
        id -> BigInt,
        group_name -> Text,
        description -> Nullable<Text>,
        discoverable -> Bool,
        terms -> Nullable<Text>,
    }
}

diesel::table! {
    memberships (user_id, group_id) {
        user_id -> BigInt,
        group_id -> BigInt,
        starts_at -> Nullable<BigInt>,
        ends_at -> Nullable<BigInt>,
    }
}

diesel::table! {
    resources (id) {
        id -> Integer,
        parent_id -> Nullable<Integer>,
        name -> Text,
        display_name -> Nullable<Text>,
        resource_type -> Text,
    }
}

diesel::table! {
    services (id) {
        id -> Integer,
        record -> Text,
    }
}

diesel::table! {
    grants (resource_id, of_group, holder_id, name) {
        resource_id -> Integer,
        of_group -> Bool,
        holder_id -> BigInt,
        name -> Text,
        denies -> Bool,
        is_recursive -> Bool,
        starts_at -> Nullable<BigInt>,
        ends_at -> Nullable<BigInt>,
    }
}

diesel::table! {
    tokens (id) {
        id -> BigInt,
        user_id -> BigInt,
        record -> Text,
        secret_hash -> Nullable<Text>,
    }
}

diesel::table! {
    change_log (revision) {
        revision -> BigInt,
        logged_at -> BigInt,
        actor -> Text,
        quiet -> Bool,
        lineage -> Text,
        event -> Text,
        subject -> Text,
        follows -> Nullable<Text>,
    }
}

diesel::table! {
    cursors (name) {
        name -> Text,
        revision -> BigInt,
    }
}

diesel::table! {
    leases (name) {
        name -> Text,
        holder -> Text,
        expires_at -> BigInt,
    }
}

diesel::table! {
    identities (provider, external_id) {
        provider -> Text,
        external_id -> Text,
        user_id -> BigInt,
    }
}

diesel::table! {
    registrations (user_name) {
        user_name -> Text,
        email -> Text,
        email_key -> Text,
        password_hash -> Text,
        created_at -> BigInt,
    }
}

diesel::table! {
    links (token) {
        token -> Text,
        purpose -> Text,
        user_id -> Nullable<BigInt>,
        group_id -> Nullable<BigInt>,
        registration -> Nullable<Text>,
        email -> Nullable<Text>,
        created_at -> BigInt,
    }
}

diesel::table! {
    address_origins (user_id) {
        user_id -> BigInt,
        email -> Text,
        is_made_up -> Bool,
    }
}

diesel::table! {
    password_failures (node, number) {
        node -> Text,
        number -> BigInt,
        target -> Text,
        failed_at -> BigInt,
    }
}

diesel::table! {
    outbox (id) {
        id -> Text,
        queue -> Text,
        position -> BigInt,
        payload -> Text,
        created_at -> BigInt,
        attempts -> BigInt,
        due_at -> BigInt,
        last_error -> Nullable<Text>,
        given_up -> Bool,
        refusals -> BigInt,
        lane -> Text,
        holds_queue -> Bool,
    }
}

diesel::table! {
    inventories (service_id) {
        service_id -> Integer,
        record -> Text,
    }
}

diesel::table! {
    inventory_attempts (service_id) {
        service_id -> Integer,
        settings -> Text,
        tried_at -> BigInt,
        last_error -> Nullable<Text>,
        fetched_at -> Nullable<BigInt>,
    }
}

diesel::table! {
    nodes (user_id) {
        user_id -> BigInt,
        record -> Text,
    }
}

diesel::table! {
    remote_users (node_id, name) {
        node_id -> BigInt,
        name -> Text,
        user_id -> Nullable<BigInt>,
        token_hash -> Nullable<Text>,
        token_created_at -> Nullable<BigInt>,
    }
}

diesel::table! {
    discoveries (service_id) {
        service_id -> Integer,
        tried_at -> BigInt,
        last_error -> Nullable<Text>,
        fetched_at -> Nullable<BigInt>,
        tree -> Nullable<Text>,
        tree_mark -> Text,
    }
}

diesel::table! {
    memos (scope, name) {
        scope -> Text,
        name -> Text,
        value -> Text,
    }
}

diesel::table! {
    offices (record) {
        record -> Text,
        holding_user_id -> Nullable<BigInt>,
        holding_group_id -> Nullable<BigInt>,
        resource_id -> Nullable<Integer>,
        group_id -> Nullable<BigInt>,
    }
}

diesel::table! {
    access_requests (id) {
        id -> BigInt,
        user_id -> BigInt,
        closed_at -> Nullable<BigInt>,
        record -> Text,
    }
}

diesel::table! {
    format_readers (format, reader) {
        format -> BigInt,
        reader -> BigInt,
    }
}

diesel::allow_tables_to_appear_in_same_query!(links, registrations);
