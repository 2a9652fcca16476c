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
	// lacking names the setting that each stage of ours would need, and does not have.
	lacking map[string]string
	flows   map[Purpose][][]string
	// onPages are further flows that only our own pages offer.
	onPages map[Purpose][][]string
}

// NewPolicy returns a policy with no stages and no flows.
func NewPolicy() *Policy {
	return &Policy{stages: map[string]Stage{}, lacking: map[string]string{}, flows: map[Purpose][][]string{}, onPages: map[Purpose][][]string{}}
}

// Add makes stages known.
func (p *Policy) Add(stages ...Stage) {
	for _, stage := range stages {
		p.stages[stage.Type()] = stage
	}
}

// AddIf makes stages known if their part is configured, and otherwise remembers which setting they need.
func (p *Policy) AddIf(configured bool, setting string, stages ...Stage) {
	if configured {
		p.Add(stages...)
		return
	}
	for _, stage := range stages {
		p.lacking[stage.Type()] = setting
	}
}

// Allow sets the flows of a purpose. It refuses any that could not be run, or would let a stranger in.
func (p *Policy) Allow(purpose Purpose, flows [][]string) error {
	if len(flows) == 0 {
		return errors.New("list at least one flow")
	}
	for _, flow := range flows {
		if err := p.vet(purpose, flow); err != nil {
			return fmt.Errorf("the flow %q %w", flow, err)
		}
	}
	p.flows[purpose] = flows
	return nil
}

// Flows returns the flows of a purpose. There are none for a purpose that is switched off.
func (p *Policy) Flows(purpose Purpose) [][]string { return slices.Clone(p.flows[purpose]) }

// AllowOnPages adds a flow that apps are not told of, because none of them could run it.
func (p *Policy) AllowOnPages(purpose Purpose, flow []string) {
	p.onPages[purpose] = append(p.onPages[purpose], flow)
}

func (p *Policy) pageFlows(purpose Purpose) [][]string {
	return slices.Concat(p.flows[purpose], p.onPages[purpose])
}

// Offers reports whether a purpose has any flow.
func (p *Policy) Offers(purpose Purpose) bool { return len(p.flows[purpose]) > 0 }

// Uses reports whether any flow of a purpose has one of these stages.
func (p *Policy) Uses(purpose Purpose, stageTypes ...string) bool {
	return slices.ContainsFunc(slices.Concat(p.flows[purpose]...), func(used string) bool { return slices.Contains(stageTypes, used) })
}

// UsesPasswords reports whether a password is of any use here.
func (p *Policy) UsesPasswords() bool {
	return p.Uses(SignIn, Password) || p.Uses(Reauthenticate, Password)
}

func (p *Policy) vet(purpose Purpose, flow []string) error {
	identifies := false
	for i, stageType := range flow {
		stage, known := p.stages[stageType]
		if setting, lacking := p.lacking[stageType]; lacking {
			return fmt.Errorf("has %s, which needs %s; set that, or remove the stage", stageType, setting)
		}
		if !known {
			return fmt.Errorf("has the unknown stage %q; use %s", stageType, strings.Join(slices.Sorted(maps.Keys(p.stages)), ", "))
		}
		traits := stage.Traits()
		if traits.Purposes != nil && !slices.Contains(traits.Purposes, purpose) {
			return fmt.Errorf("has %s, which serves only to %v; remove it", stageType, traits.Purposes)
		}
		if slices.Contains(flow[:i], stageType) {
			return fmt.Errorf("has %s twice; remove one", stageType)
		}
		if traits.SecondFactor && !traits.Identifies && !identifies {
			return fmt.Errorf("has %s before it knows the user; put a stage such as m.login.password first", stageType)
		}
		identifies = identifies || traits.Identifies
	}
	if len(flow) == 0 || (!identifies && purpose != Register) {
		return errors.New("proves nobody's identity; add a stage such as m.login.password")
	}
	return nil
}
