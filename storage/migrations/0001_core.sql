-- One text serves SQLite and PostgreSQL. Times are milliseconds since 1970, and 0 means never.
-- IDs are ULIDs. A column named *_hash holds the SHA-256 of a secret that is stored nowhere.

-- +goose Up
CREATE TABLE installation (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

CREATE TABLE keys (
    id         BIGINT PRIMARY KEY,
    algorithm  TEXT NOT NULL,
    sealed     BYTEA NOT NULL,
    created_at BIGINT NOT NULL,
    active_at  BIGINT NOT NULL,
    retired_at BIGINT NOT NULL
);

CREATE TABLE users (
    id             TEXT PRIMARY KEY,
    localpart      TEXT NOT NULL UNIQUE,
    password_hash  TEXT NOT NULL,
    display_name   TEXT NOT NULL,
    admin          BOOLEAN NOT NULL,
    claimed        BOOLEAN NOT NULL,
    erased         BOOLEAN NOT NULL,
    epoch          BIGINT NOT NULL,
    created_at     BIGINT NOT NULL,
    locked_at      BIGINT NOT NULL,
    deactivated_at BIGINT NOT NULL
);
CREATE INDEX users_folded ON users (lower(localpart));

CREATE TABLE addresses (
    id         TEXT PRIMARY KEY,
    user_id    TEXT NOT NULL REFERENCES users (id),
    medium     TEXT NOT NULL,
    address    TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    UNIQUE (medium, address)
);
CREATE INDEX addresses_user ON addresses (user_id);

CREATE TABLE clients (
    id            TEXT PRIMARY KEY,
    metadata_hash BYTEA NOT NULL UNIQUE,
    metadata      TEXT NOT NULL,
    created_at    BIGINT NOT NULL,
    registered_at BIGINT NOT NULL
);
CREATE INDEX clients_registered ON clients (registered_at);

CREATE TABLE browser_sessions (
    id          TEXT PRIMARY KEY,
    secret_hash BYTEA NOT NULL UNIQUE,
    user_id     TEXT NOT NULL REFERENCES users (id),
    ip          TEXT NOT NULL,
    user_agent  TEXT NOT NULL,
    created_at  BIGINT NOT NULL,
    expires_at  BIGINT NOT NULL
);
CREATE INDEX browser_sessions_user ON browser_sessions (user_id);
CREATE INDEX browser_sessions_expiry ON browser_sessions (expires_at);

CREATE TABLE flows (
    id_hash      BYTEA PRIMARY KEY,
    purpose      TEXT NOT NULL,
    operation    TEXT NOT NULL,
    binding_hash BYTEA NOT NULL,
    user_id      TEXT NOT NULL,
    state        BYTEA NOT NULL,
    attempts     BIGINT NOT NULL,
    revision     BIGINT NOT NULL,
    expires_at   BIGINT NOT NULL
);
CREATE INDEX flows_user ON flows (user_id);
CREATE INDEX flows_expiry ON flows (expires_at);

CREATE TABLE authorizations (
    id           TEXT PRIMARY KEY,
    kind         TEXT NOT NULL,
    browser_hash BYTEA NOT NULL,
    request      TEXT NOT NULL,
    created_at   BIGINT NOT NULL,
    finished_at  BIGINT NOT NULL,
    expires_at   BIGINT NOT NULL
);
CREATE INDEX authorizations_expiry ON authorizations (expires_at);

CREATE TABLE consents (
    user_id     TEXT NOT NULL REFERENCES users (id),
    client_id   TEXT NOT NULL,
    permission  TEXT NOT NULL,
    created_at  BIGINT NOT NULL,
    PRIMARY KEY (user_id, client_id, permission)
);
CREATE INDEX consents_client ON consents (client_id);

CREATE TABLE codes (
    code_hash          BYTEA PRIMARY KEY,
    authorization_id   TEXT NOT NULL,
    client_id          TEXT NOT NULL,
    user_id            TEXT NOT NULL REFERENCES users (id),
    browser_session_id TEXT NOT NULL,
    scope              TEXT NOT NULL,
    redirect_uri       TEXT NOT NULL,
    challenge          TEXT NOT NULL,
    nonce              TEXT NOT NULL,
    grant_id           TEXT NOT NULL,
    authenticated_at   BIGINT NOT NULL,
    expires_at         BIGINT NOT NULL
);
-- A second click on Allow makes a second code; only one of them may become a grant.
CREATE UNIQUE INDEX codes_redeemed ON codes (authorization_id) WHERE grant_id <> '';
CREATE INDEX codes_user ON codes (user_id);
CREATE INDEX codes_expiry ON codes (expires_at);

CREATE TABLE grants (
    id                 TEXT PRIMARY KEY,
    handle_hash        BYTEA NOT NULL UNIQUE,
    kind               TEXT NOT NULL,
    user_id            TEXT NOT NULL,
    client_id          TEXT NOT NULL,
    browser_session_id TEXT NOT NULL,
    device_id          TEXT NOT NULL,
    name               TEXT NOT NULL,
    scope              TEXT NOT NULL,
    refreshable        BOOLEAN NOT NULL,
    generation         BIGINT NOT NULL,
    first_used_at      BIGINT NOT NULL,
    last_seen_at       BIGINT NOT NULL,
    ip                 TEXT NOT NULL,
    user_agent         TEXT NOT NULL,
    created_at         BIGINT NOT NULL,
    expires_at         BIGINT NOT NULL,
    ended_at           BIGINT NOT NULL
);
CREATE UNIQUE INDEX grants_device ON grants (user_id, device_id) WHERE ended_at = 0 AND device_id <> '';
CREATE INDEX grants_user ON grants (user_id);
CREATE INDEX grants_client ON grants (client_id);
CREATE INDEX grants_expiry ON grants (expires_at) WHERE expires_at > 0;
CREATE INDEX grants_ended ON grants (ended_at) WHERE ended_at > 0;

CREATE TABLE imported_tokens (
    token_hash    BYTEA PRIMARY KEY,
    grant_id      TEXT NOT NULL REFERENCES grants (id) ON DELETE CASCADE,
    type          TEXT NOT NULL,
    generation    BIGINT NOT NULL,
    masked_handle BYTEA NOT NULL,
    expires_at    BIGINT NOT NULL
);
CREATE INDEX imported_tokens_grant ON imported_tokens (grant_id);

CREATE TABLE outbox (
    user_id    TEXT NOT NULL REFERENCES users (id),
    kind       TEXT NOT NULL,
    device_id  TEXT NOT NULL,
    revision   TEXT NOT NULL,
    attempts   BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    due_at     BIGINT NOT NULL,
    PRIMARY KEY (user_id, kind, device_id)
);
CREATE INDEX outbox_due ON outbox (due_at);

CREATE TABLE leases (
    user_id    TEXT PRIMARY KEY,
    holder     TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);

CREATE TABLE rate_limits (
    key_hash   BYTEA PRIMARY KEY,
    expires_at BIGINT NOT NULL
);
CREATE INDEX rate_limits_expiry ON rate_limits (expires_at);
