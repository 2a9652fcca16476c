package login

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Policy is the stages that this server has, and the operator's flows for each purpose.
type Policy struct {
	stages map[string]Stage
	flows  map[Purpose][][]string
}

// NewPolicy returns a policy with these stages and no flows.
func NewPolicy(stages ...Stage) *Policy {
	policy := &Policy{stages: map[string]Stage{}, flows: map[Purpose][][]string{}}
	for _, stage := range stages {
		policy.stages[stage.Type()] = stage
	}
	return policy
}

// Allow sets the flows of a purpose. It refuses any that could not be run, or would let a stranger in.
func (p *Policy) Allow(purpose Purpose, flows [][]string) error {
	if len(flows) == 0 {
		return errors.New("list at least one flow")
	}
	for _, flow := range flows {
		if err := p.vet(flow); err != nil {
			return fmt.Errorf("the flow %q %w", flow, err)
		}
	}
	p.flows[purpose] = flows
	return nil
}

func (p *Policy) vet(flow []string) error {
	identifies := false
	for i, stageType := range flow {
		stage, known := p.stages[stageType]
		if !known {
			return fmt.Errorf("has the unknown stage %q; use %s", stageType, strings.Join(slices.Sorted(maps.Keys(p.stages)), ", "))
		}
		if slices.Contains(flow[:i], stageType) {
			return fmt.Errorf("has %s twice; remove one", stageType)
		}
		identifies = identifies || stage.Traits().Identifies
	}
	if !identifies {
		return errors.New("proves nobody's identity; add a stage such as m.login.password")
	}
	return nil
}
