-- What stands between a first request and a grant. All of it expires.

-- +goose Up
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

CREATE TABLE validations (
    id           TEXT PRIMARY KEY,
    secret_hash  BYTEA NOT NULL,
    purpose      TEXT NOT NULL,
    medium       TEXT NOT NULL,
    address      TEXT NOT NULL,
    account      TEXT NOT NULL,
    about        TEXT NOT NULL,
    send_attempt BIGINT NOT NULL,
    code_digest  BYTEA NOT NULL,
    link_hash    BYTEA NOT NULL UNIQUE,
    remote       BYTEA,
    attempts     BIGINT NOT NULL,
    validated_at BIGINT NOT NULL,
    expires_at   BIGINT NOT NULL
);
CREATE INDEX validations_secret ON validations (secret_hash);
CREATE INDEX validations_account ON validations (account);
CREATE INDEX validations_expiry ON validations (expires_at);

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

CREATE TABLE device_codes (
    id               TEXT PRIMARY KEY,
    code_hash        BYTEA NOT NULL UNIQUE,
    user_code_digest BYTEA NOT NULL UNIQUE,
    client_id        TEXT NOT NULL,
    scope            TEXT NOT NULL,
    ip               TEXT NOT NULL,
    user_agent       TEXT NOT NULL,
    status           TEXT NOT NULL,
    user_id          TEXT NOT NULL,
    authenticated_at BIGINT NOT NULL,
    poll_interval    BIGINT NOT NULL,
    polled_at        BIGINT NOT NULL,
    valid_until      BIGINT NOT NULL,
    expires_at       BIGINT NOT NULL
);
CREATE INDEX device_codes_user ON device_codes (user_id);
CREATE INDEX device_codes_expiry ON device_codes (expires_at);

CREATE TABLE login_tokens (
    handle_hash      BYTEA PRIMARY KEY,
    user_id          TEXT NOT NULL REFERENCES users (id),
    authorization_id TEXT NOT NULL,
    retry_hash       BYTEA,
    expires_at       BIGINT NOT NULL
);
CREATE INDEX login_tokens_user ON login_tokens (user_id);
CREATE INDEX login_tokens_expiry ON login_tokens (expires_at);

CREATE TABLE rate_limits (
    key_hash   BYTEA PRIMARY KEY,
    expires_at BIGINT NOT NULL
);
CREATE INDEX rate_limits_expiry ON rate_limits (expires_at);
