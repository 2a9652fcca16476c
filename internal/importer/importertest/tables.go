// Package importertest makes SQLite files with the columns that the importer reads from Synapse, for rows that a real
// Synapse would not write, or not quickly enough.
package importertest

import (
	"database/sql"
	"errors"

	_ "github.com/mattn/go-sqlite3" // the driver
)

const tables = `PRAGMA journal_mode = off; PRAGMA synchronous = off;
CREATE TABLE users (name TEXT, password_hash TEXT, appservice_id TEXT, creation_ts BIGINT,
	admin SMALLINT, is_guest SMALLINT, deactivated SMALLINT, locked BOOLEAN, approved BOOLEAN);
CREATE TABLE profiles (full_user_id TEXT, displayname TEXT);
CREATE TABLE erased_users (user_id TEXT);
CREATE TABLE user_threepids (user_id TEXT, medium TEXT, address TEXT, added_at BIGINT);
CREATE TABLE user_external_ids (user_id TEXT, auth_provider TEXT, external_id TEXT);
CREATE TABLE devices (user_id TEXT, device_id TEXT, display_name TEXT, ip TEXT, user_agent TEXT, last_seen BIGINT, hidden BOOLEAN);
CREATE TABLE access_tokens (id BIGINT, user_id TEXT, device_id TEXT, token TEXT, puppets_user_id TEXT,
	valid_until_ms BIGINT, last_validated BIGINT, refresh_token_id BIGINT, used BOOLEAN);
CREATE TABLE refresh_tokens (id BIGINT, user_id TEXT, device_id TEXT, token TEXT,
	next_token_id BIGINT, expiry_ts BIGINT, ultimate_session_expiry_ts BIGINT);
CREATE TABLE registration_tokens (token TEXT, uses_allowed INT, completed INT, expiry_time BIGINT);
`

// Synapse has an index by user on these tables.
const indexes = `;
CREATE UNIQUE INDEX users_name ON users (name);
CREATE UNIQUE INDEX profiles_user ON profiles (full_user_id);
CREATE UNIQUE INDEX erased_user ON erased_users (user_id);
CREATE INDEX threepids_user ON user_threepids (user_id);
CREATE UNIQUE INDEX devices_user ON devices (user_id, device_id);
CREATE INDEX access_user ON access_tokens (user_id, device_id)`

// Create makes the file, and fills it with some SQL statements.
func Create(path, statements string) error {
	db, err := sql.Open("sqlite3", path)
	if err != nil {
		return err
	}
	_, err = db.Exec(tables + statements + indexes)
	return errors.Join(err, db.Close())
}
