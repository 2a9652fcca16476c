-- +goose Up
CREATE TABLE factors (
    id           TEXT PRIMARY KEY,
    user_id      TEXT NOT NULL REFERENCES users (id),
    kind         TEXT NOT NULL,
    name         TEXT NOT NULL,
    lookup       BYTEA NOT NULL UNIQUE,
    sealed       BYTEA,
    counter      BIGINT NOT NULL,
    created_at   BIGINT NOT NULL,
    last_used_at BIGINT NOT NULL
);
CREATE INDEX factors_user ON factors (user_id);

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

CREATE TABLE events (
    id         TEXT PRIMARY KEY,
    user_id    TEXT NOT NULL,
    kind       TEXT NOT NULL,
    detail     TEXT NOT NULL,
    actor      TEXT NOT NULL,
    ip         TEXT NOT NULL,
    user_agent TEXT NOT NULL,
    created_at BIGINT NOT NULL
);
CREATE INDEX events_user ON events (user_id, id);
CREATE INDEX events_audit ON events (id) WHERE actor <> '';
CREATE INDEX events_age ON events (created_at) WHERE actor = '';

ALTER TABLE grants ADD COLUMN caveats TEXT NOT NULL DEFAULT '';
