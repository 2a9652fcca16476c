package importer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"keymaker/internal/login/invitation"
	"keymaker/internal/macaroon"
	"keymaker/storage"
)

// writer stores batches, and keeps the totals.
type writer struct {
	Import
	bulk   *storage.Bulk
	totals Totals
	total  int
	// costs counts the password hashes of each bcrypt cost.
	costs map[int]int
}

func (w *writer) note(text string) {
	w.totals.Notes++
	w.Note(text)
}

func (w *writer) noteOn(m *member, text string) {
	w.note(fmt.Sprintf("%q: %s", w.Accounts.ServerName.UserID(m.user.Localpart), text))
}

func (w *writer) write(ctx context.Context, b *batch) error {
	for _, text := range b.notes {
		w.note(text)
	}
	members, err := w.newcomers(ctx, b.members)
	if err != nil {
		return err
	}
	users, grants, tokens := make([]storage.User, 0, len(members)), make([]storage.Grant, 0, b.rows), make([]storage.ImportedToken, 0, b.rows)
	var addresses []storage.Address
	var links []storage.UpstreamLink
	for _, m := range members {
		users, grants, tokens = append(users, m.user), append(grants, m.grants...), append(tokens, m.tokens...)
		addresses, links = append(addresses, m.addresses...), append(links, m.links...)
	}
	if err := w.bulk.AddUsers(ctx, users, grants, tokens); err != nil {
		return err
	}
	storedAddresses, err := w.bulk.AddAddresses(ctx, addresses)
	if err != nil {
		return err
	}
	storedLinks, err := w.bulk.AddUpstreamLinks(ctx, links)
	if err != nil {
		return err
	}
	for _, m := range members {
		for _, deviceID := range m.newDevices {
			task := storage.Task{UserID: m.user.ID, Kind: storage.CreateDevice, DeviceID: deviceID}
			if err := w.bulk.Enqueue(ctx, task, storage.At(w.Accounts.Now())); err != nil {
				return err
			}
		}
		w.count(m, storedAddresses, storedLinks)
	}
	w.Progress(b.read, w.total)
	return nil
}

// newcomers drops those whom we have already. Their tokens must not come back: they may have been signed out since.
func (w *writer) newcomers(ctx context.Context, members []*member) ([]*member, error) {
	localparts := make([]string, len(members))
	for i, m := range members {
		localparts[i] = m.user.Localpart
	}
	taken, err := w.bulk.TakenLocalparts(ctx, localparts)
	slices.Sort(taken)
	return slices.DeleteFunc(members, func(m *member) bool {
		_, found := slices.BinarySearch(taken, m.user.Localpart)
		if found {
			w.noteOn(m, fmt.Sprintf("skipped, with %d tokens: Keymaker already has this user", len(m.tokens)))
		}
		return found
	}), err
}

func (w *writer) count(m *member, storedAddresses, storedLinks map[string]bool) {
	t := &w.totals
	t.Users++
	t.Devices += len(m.grants)
	t.IdleDevices += m.idleDevices
	t.SpentTokens += m.spentTokens
	if m.user.PasswordHash != "" {
		t.Passwords++
		w.costs[m.cost]++
	}
	for _, token := range m.tokens {
		if token.Type == string(macaroon.Access) {
			t.AccessTokens++
		} else {
			t.RefreshTokens++
		}
	}
	for _, address := range m.addresses {
		if storedAddresses[address.ID] {
			t.Addresses++
		} else {
			m.notef("skipped the address %q: an account has it already, perhaps in another spelling", address.Address)
		}
	}
	for _, link := range m.links {
		if !storedLinks[link.ID] {
			m.notef("skipped the external ID %q at %q: an account has it already", link.Subject, link.ProviderID)
			continue
		}
		t.Links++
		if _, known := w.Providers[link.ProviderID]; !known && !slices.Contains(t.UnknownProviders, link.ProviderID) {
			t.UnknownProviders = append(t.UnknownProviders, link.ProviderID)
		}
	}
	for _, text := range m.notes {
		w.noteOn(m, text)
	}
}

func (w *writer) copyInvitations(ctx context.Context, from *source) error {
	records := openStream[invitationRecord](ctx, from, "registration_tokens", invitationsQuery, "token")
	for ; records.more; records.advance() {
		record := records.head
		// A registration token is a secret, so a note shows only how it starts.
		name := fmt.Sprintf("the registration token %q", record.token.label(min(3, len(record.token)/3))+"…")
		row, _, err := w.Invitations.NewRow(invitation.Terms{Token: string(record.token), Expires: storage.Millis(record.expires).Time()})
		if err != nil || record.token == "" || min(record.limit, record.uses, record.expires) < 0 {
			w.note(name + ": skipped: its characters, its counts or its expiry are not valid")
			continue
		}
		if row.Uses = int64(record.uses); record.limited != 0 {
			row.UseLimit = new(int64(record.limit))
		}
		stored, err := w.bulk.AddInvitations(ctx, []storage.Invitation{*row})
		if err != nil {
			return err
		}
		if w.totals.Invitations += len(stored); len(stored) == 0 {
			w.note(name + ": skipped: Keymaker has it already")
		}
	}
	return records.failure()
}

// keepPepper lets a later run supply a pepper that the first one lacked, but never replace one.
func (w *writer) keepPepper(ctx context.Context) error {
	hashing, err := w.Accounts.ImportedHashing(ctx, w.bulk.Store)
	if err != nil {
		return err
	}
	if hashing.Pepper != "" && hashing.Pepper != w.Settings.pepper() {
		return errors.New("password_config.pepper is not the one of the earlier import: put it back, or import into a new database")
	}
	hashing.Pepper = w.Settings.pepper()
	if hashing.Cost == 0 {
		for cost, count := range w.costs {
			if count > w.costs[hashing.Cost] {
				hashing.Cost = cost
			}
		}
	}
	return w.Accounts.KeepImportedHashing(ctx, w.bulk.Store, hashing)
}
