package ratelimit

import (
	"context"
	"errors"
	"time"

	"keymaker/internal/peer"
	"keymaker/storage"
)

// accountRules limit something that strangers can do to an account.
//
// A limit per account alone would let anyone lock its owner out. So when strangers have used that one up,
// an address that the owner is signed in from is exempt, and every other network keeps a few uses of its own.
type accountRules struct{ fromHost, atAccountFromHost, atAccount, atBesiegedAccount Rule }

var (
	guesses = accountRules{
		Rule{"guess from host", 60, 10 * time.Second},
		Rule{"guess at account from host", 10, 2 * time.Minute},
		Rule{"guess at account", 30, time.Minute},
		Rule{"guess at besieged account", 3, 30 * time.Minute},
	}
	messages = accountRules{
		Rule{"message from host", 30, time.Minute},
		Rule{"message to account from host", 8, 5 * time.Minute},
		Rule{"message to account", 16, 5 * time.Minute},
		Rule{"message to besieged account", 2, time.Hour},
	}
)

// Guess is an attempt at a secret that has been paid for.
type Guess struct {
	limiter *Limiter
	buckets []storage.Bucket
}

// Guess pays for one attempt at an account's secret before it is checked, so that parallel attempts gain nothing.
// The account is a user's ID, or stands in for a name that is nobody's.
func (l *Limiter) Guess(ctx context.Context, account string) (*Guess, error) {
	buckets, err := l.takeFor(ctx, guesses, account)
	return &Guess{limiter: l, buckets: buckets}, err
}

// Under the usual limits, whoever has stolen a password would hit six digits within a year. Nobody else gets
// as far as this bucket, and the owner keeps their passkeys and recovery codes, so it exempts no one.
var appCodes = Rule{"guess at app code", 20, time.Hour}

// GuessAppCode is Guess for the code of an authenticator app.
func (l *Limiter) GuessAppCode(ctx context.Context, account string) (*Guess, error) {
	guess, err := l.Guess(ctx, account)
	if err != nil {
		return nil, err
	}
	bucket := l.bucket(appCodes, account)
	guess.buckets = append(guess.buckets, bucket)
	return guess, l.take(ctx, bucket)
}

// AllowMessage pays for one mail or text message to an account or an address.
func (l *Limiter) AllowMessage(ctx context.Context, account string) error {
	_, err := l.takeFor(ctx, messages, account)
	return err
}

func (l *Limiter) takeFor(ctx context.Context, rules accountRules, account string) ([]storage.Bucket, error) {
	from := peer.From(ctx)
	own := []storage.Bucket{l.bucket(rules.fromHost, from.Host()), l.bucket(rules.atAccountFromHost, account+" "+from.Host())}
	usual := append(own[:2:2], l.bucket(rules.atAccount, account))
	err := l.take(ctx, usual...)
	if _, exceeded := errors.AsType[*ExceededError](err); !exceeded {
		return usual, err
	}
	familiar, err := l.Store.SignedInFrom(ctx, account, from.Address())
	if err != nil {
		return nil, err
	}
	if !familiar {
		own = append(own, l.bucket(rules.atBesiegedAccount, account+" "+from.Network()))
	}
	return own, l.take(ctx, own...)
}

// Refund gives the attempt back: only wrong answers count.
func (g *Guess) Refund(ctx context.Context) error {
	if g.limiter.Disabled {
		return nil
	}
	return g.limiter.Store.Transact(ctx, func(tx *storage.Store) error {
		for _, bucket := range g.buckets {
			if err := tx.ReturnToBucket(ctx, bucket); err != nil {
				return err
			}
		}
		return nil
	})
}
