-- +goose Up
ALTER TABLE users ADD COLUMN directory_id TEXT NOT NULL DEFAULT '';
CREATE UNIQUE INDEX users_directory ON users (directory_id) WHERE directory_id <> '';
