package pdp_test

import (
	"testing"

	"github.com/zentodo/zentodo/internal/cedar/rules"
)

func TestCombinedPoliciesWithEveryRuleIndexed(t *testing.T) {
	before := rules.IndexFrom
	rules.IndexFrom = 0
	t.Cleanup(func() { rules.IndexFrom = before })
	t.Run("oracle", TestRandomCombinedPoliciesAgreeWithANaiveOracle)
}
