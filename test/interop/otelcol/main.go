// The stock OpenTelemetry Collector, with only the components that deploy/otelcol.yaml and the benchmark use.
package main

import (
	"context"
	"os"

	"github.com/open-telemetry/opentelemetry-collector-contrib/exporter/clickhouseexporter"
	"github.com/open-telemetry/opentelemetry-collector-contrib/extension/storage/filestorage"
	"github.com/open-telemetry/opentelemetry-collector-contrib/processor/filterprocessor"
	"github.com/open-telemetry/opentelemetry-collector-contrib/processor/transformprocessor"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/envprovider"
	"go.opentelemetry.io/collector/confmap/provider/fileprovider"
	"go.opentelemetry.io/collector/exporter/otlphttpexporter"
	"go.opentelemetry.io/collector/otelcol"
	"go.opentelemetry.io/collector/processor/batchprocessor"
	"go.opentelemetry.io/collector/receiver/otlpreceiver"
	"go.opentelemetry.io/collector/service/telemetry"
	"go.uber.org/zap"
)

func main() {
	command := otelcol.NewCommand(otelcol.CollectorSettings{
		BuildInfo: component.BuildInfo{Command: "otelcol", Version: "0.165.0"},
		Factories: factories,
		ConfigProviderSettings: otelcol.ConfigProviderSettings{
			ResolverSettings: confmap.ResolverSettings{
				ProviderFactories: []confmap.ProviderFactory{fileprovider.NewFactory(), envprovider.NewFactory()},
			},
		},
	})
	if command.Execute() != nil {
		os.Exit(1)
	}
}

func factories() (otelcol.Factories, error) {
	return otelcol.Factories{
		Receivers:  byType(otlpreceiver.NewFactory()),
		Processors: byType(filterprocessor.NewFactory(), transformprocessor.NewFactory(), batchprocessor.NewFactory()),
		Exporters:  byType(otlphttpexporter.NewFactory(), clickhouseexporter.NewFactory()),
		Extensions: byType(filestorage.NewFactory()),
		Telemetry:  logsOnlyTelemetry(),
	}, nil
}

func byType[T component.Factory](factories ...T) map[component.Type]T {
	indexed, err := otelcol.MakeFactoryMap(factories...)
	if err != nil {
		panic(err)
	}
	return indexed
}

// logsOnlyTelemetry stands in for the Collector's monitoring of itself, whose AWS and Kubernetes clients are slow to
// compile. It logs to standard error and ignores the settings under service::telemetry.
func logsOnlyTelemetry() telemetry.Factory {
	type settings struct {
		Ignored map[string]any `mapstructure:",remain"`
	}
	createLogger := func(context.Context, telemetry.LoggerSettings, component.Config) (*zap.Logger, component.ShutdownFunc, error) {
		logger, err := zap.NewProduction()
		return logger, nil, err
	}
	return telemetry.NewFactory(func() component.Config { return &settings{} }, telemetry.WithCreateLogger(createLogger))
}
