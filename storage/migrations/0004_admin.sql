-- +goose Up
ALTER TABLE grants ADD COLUMN owner_id TEXT NOT NULL DEFAULT '';
