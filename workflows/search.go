package workflows

import (
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/temporal"

	"github.com/topogrid/topogrid/activities"
)

// The attributes by which Temporal's UI filters workflows.
var (
	runKey          = temporal.NewSearchAttributeKeyKeyword("StudyRun")
	quarterKey      = temporal.NewSearchAttributeKeyKeyword("Quarter")
	timeframeKey    = temporal.NewSearchAttributeKeyKeyword("Timeframe")
	variantKey      = temporal.NewSearchAttributeKeyKeyword("Variant")
	failedAssetsKey = temporal.NewSearchAttributeKeyKeywordList("FailedAssets")
)

// SearchAttributes returns the attributes that a namespace must have.
func SearchAttributes() map[string]enums.IndexedValueType {
	types := map[string]enums.IndexedValueType{}
	for _, key := range []temporal.SearchAttributeKey{runKey, quarterKey, timeframeKey, variantKey, failedAssetsKey} {
		types[key.GetName()] = key.GetValueType()
	}
	return types
}

func attributes(run string, at activities.Place) temporal.SearchAttributes {
	values := []temporal.SearchAttributeUpdate{runKey.ValueSet(run)}
	if at.Quarter != 0 {
		values = append(values, quarterKey.ValueSet(at.Quarter.String()), timeframeKey.ValueSet(at.Timeframe.String()))
	}
	if at.Variant != "" {
		values = append(values, variantKey.ValueSet(string(at.Variant)))
	}
	return temporal.NewSearchAttributes(values...)
}
