-- +goose Up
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

CREATE TABLE login_tokens (
    handle_hash      BYTEA PRIMARY KEY,
    user_id          TEXT NOT NULL REFERENCES users (id),
    authorization_id TEXT NOT NULL,
    retry_hash       BYTEA,
    expires_at       BIGINT NOT NULL
);
CREATE INDEX login_tokens_user ON login_tokens (user_id);
CREATE INDEX login_tokens_expiry ON login_tokens (expires_at);

CREATE TABLE invitations (
    id           TEXT PRIMARY KEY,
    token_digest BYTEA NOT NULL UNIQUE,
    sealed       BYTEA NOT NULL,
    use_limit    BIGINT,
    uses         BIGINT NOT NULL,
    created_at   BIGINT NOT NULL,
    last_used_at BIGINT NOT NULL,
    expires_at   BIGINT NOT NULL,
    revoked_at   BIGINT NOT NULL
);

CREATE TABLE accepted_terms (
    user_id     TEXT NOT NULL REFERENCES users (id),
    policy_id   TEXT NOT NULL,
    version     TEXT NOT NULL,
    accepted_at BIGINT NOT NULL,
    PRIMARY KEY (user_id, policy_id, version)
);

CREATE TABLE upstream_links (
    id          TEXT PRIMARY KEY,
    provider_id TEXT NOT NULL,
    subject     TEXT NOT NULL,
    user_id     TEXT NOT NULL REFERENCES users (id),
    label       TEXT NOT NULL,
    created_at  BIGINT NOT NULL,
    UNIQUE (provider_id, subject)
);
CREATE INDEX upstream_links_user ON upstream_links (user_id);
