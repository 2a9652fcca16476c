package login

import (
	"context"

	"keymaker/storage"
)

// setSubject says whose flow this is, and fits its paths to what that user has.
func (e *Engine) setSubject(ctx context.Context, flow *Flow, user *storage.User) error {
	// Clients pick a path by themselves, so they are offered only those that can work, if there are any.
	if flow.Purpose == Reauthenticate {
		usable, err := e.usablePaths(ctx, e.Store, user, flow.state.Paths)
		if err != nil {
			return err
		}
		if len(usable) > 0 {
			flow.state.Paths = usable
		}
	}
	paths, err := e.withDirectory(flow, user)
	if err != nil {
		return err
	}
	if paths, err = e.withSecondFactor(ctx, flow, user, paths); err != nil {
		return err
	}
	flow.state.Paths = paths
	flow.Subject, flow.row.UserID, flow.state.Epoch = user, user.ID, user.Epoch
	return nil
}

// KeepsAWayIn is a guard for removing a credential: it fails with ErrLastWayIn if the user could no longer sign in.
func (e *Engine) KeepsAWayIn(userID string) func(context.Context, *storage.Store) error {
	return func(ctx context.Context, tx *storage.Store) error {
		user, err := tx.User(ctx, userID)
		if err != nil {
			return err
		}
		// Only the operator's flows count: a security key may be fit for a second factor, and yet not work alone.
		usable, err := e.usablePaths(ctx, tx, user, e.Policy.Flows(SignIn))
		if err == nil && len(usable) == 0 {
			return ErrLastWayIn
		}
		return err
	}
}

func (e *Engine) usablePaths(ctx context.Context, store *storage.Store, user *storage.User, paths [][]string) ([][]string, error) {
	var usable [][]string
paths:
	for _, path := range paths {
		for _, stageType := range path {
			if stage, personal := e.Policy.stages[stageType].(Personal); personal {
				if setUp, err := stage.SetUpFor(ctx, store, user); err != nil {
					return nil, err
				} else if !setUp {
					continue paths
				}
			}
		}
		usable = append(usable, path)
	}
	return usable, nil
}
