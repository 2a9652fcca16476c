package login

import (
	"context"
	"slices"

	"keymaker/storage"
)

// secondFactors is in the order in which pages prefer them.
var secondFactors = []string{Passkey, TOTP, RecoveryCode}

// IsSecondStep reports whether a stage is one that the engine adds to the operator's flows.
func IsSecondStep(stageType string) bool {
	return stageType == Enrol || slices.Contains(secondFactors, stageType)
}

// withSecondFactor is the one place that makes sure that no way into an account skips its second factor.
// Every flow passes through it when its subject becomes known, whatever its purpose and its driver.
func (e *Engine) withSecondFactor(ctx context.Context, flow *Flow, user *storage.User, offered [][]string) ([][]string, error) {
	var enrolled []string
	for _, stageType := range secondFactors {
		if setUp, err := e.Policy.stages[stageType].(Personal).SetUpFor(ctx, e.Store, user); err != nil {
			return nil, err
		} else if setUp {
			enrolled = append(enrolled, stageType)
		}
	}
	if len(enrolled) == 0 {
		if flow.Purpose == SignIn && e.FactorRequired(user.Standing) {
			return followedBy(offered, Enrol), nil
		}
		return offered, nil
	}
	var paths [][]string
	for _, path := range offered {
		hasOne := slices.ContainsFunc(path, func(stageType string) bool { return e.Policy.stages[stageType].Traits().SecondFactor })
		// A login token is the receipt for a flow that had the factor: those from before an enrolment end with it.
		if hasOne || (flow.Purpose == SignIn && slices.Equal(path, []string{Token})) {
			paths = append(paths, path)
		} else {
			paths = append(paths, followedBy([][]string{path}, enrolled...)...)
		}
	}
	return paths, nil
}

// followedBy returns each path, continued with each of some stages.
func followedBy(paths [][]string, stageTypes ...string) [][]string {
	var longer [][]string
	for _, path := range paths {
		for _, stageType := range stageTypes {
			longer = append(longer, append(slices.Clone(path), stageType))
		}
	}
	return longer
}
