"""What QGIS shows of a layer is what the engine gets."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely


def column(rows, name="cn"):
    return [row[name] for row in rows]


def cn(basin):
    return pytest.approx(list(basin.table()["cn"]), rel=1e-9)


def rewritten(source, target, **changes):
    with rasterio.open(source) as old, rasterio.open(target, "w", **old.profile | changes) as new:
        new.write(old.read())
    return target


def test_memory_layers_keep_their_ids_as_typed(qgis, library):
    ids = ["007", "=1+1", "1.10", "-x", "Rivière", "1e5", "nan"]
    found = qgis(
        """
        zones = add(sample["SUBCATCHMENTS"], "zones").materialize(QgsFeatureRequest())
        at = zones.fields().lookupField("name")
        names = {feature.id(): {at: name} for feature, name in zip(zones.getFeatures(), ids)}
        zones.dataProvider().changeAttributeValues(names)
        soil = add(sample["SOIL"], "soil").materialize(QgsFeatureRequest())
        made = run("build", sample, SUBCATCHMENTS=zones, SOIL=soil)
        answer = rows(made["SUBCATCHMENT_TABLE"]), rows(made["BREAKDOWN_TABLE"])
        """,
        ids=ids,
    )
    assert column(found[0]) == cn(library())
    assert column(found[0], "id") == list(dict.fromkeys(column(found[1], "id"))) == ids


def test_a_selection_keeps_the_order_of_the_layer(qgis, library, sample):
    found = qgis("""
        zones, soil = add(sample["SUBCATCHMENTS"], "zones"), add(sample["SOIL"], "soil")
        zones.selectByIds([7, 2, 5, 3])
        soil.selectByExpression("hydgrp <> 'B'")
        chosen = QgsProcessingFeatureSourceDefinition(zones.id(), True)
        layers = {"SUBCATCHMENTS": chosen, "ID_FIELD": None}
        layers["SOIL"] = QgsProcessingFeatureSourceDefinition(soil.id(), True)
        answer = rows(run("build", sample, **layers)["SUBCATCHMENT_TABLE"])
    """)
    zones = gpd.read_file(sample["SUBCATCHMENTS"]).iloc[[1, 2, 4, 6]]
    soil = gpd.read_file(sample["SOIL"]).query("hydgrp != 'B'")
    assert column(found, "name") == list(zones["name"])
    assert column(found) == cn(library(subcatchments=zones, soil=soil))


def test_polygons_as_land_use_and_a_raster_as_soil(qgis, library, sample, tmp_path):
    landuse = gpd.read_file(sample["SUBCATCHMENTS"], columns=[])
    landuse["cover"] = [41, 81, 82, 22, 41, 83, 11]
    landuse.to_file(tmp_path / "cover.shp")
    with rasterio.open(rewritten(sample["LANDUSE"], tmp_path / "soil.tif"), "r+") as soil:
        soil.write(soil.read() % 4 + 1)
    by_script, by_dialog, both = qgis("""
        landuse, soil = f"{tmp}/cover.shp", f"{tmp}/soil.tif"
        base = {**sample, "LANDUSE": None, "SOIL": None, "LANDUSE_FIELD": "cover"}
        answer = [
            rows(run("build", base, **layers)["SUBCATCHMENT_TABLE"])
            for layers in (
                {"LANDUSE": landuse, "SOIL": soil},
                {"LANDUSE_POLYGONS": landuse, "SOIL_RASTER": soil},
            )
        ]
        answer.append(refusal("build", sample, SOIL_RASTER=soil))
    """)
    layers = {"landuse": tmp_path / "cover.shp", "soil": tmp_path / "soil.tif"}
    assert column(by_script) == column(by_dialog) == cn(library(**layers, landuse_field="cover"))
    assert "Give “Soil groups” or “Soil groups (raster)”, not both." in both


def test_an_empty_selection_is_refused(qgis):
    message = qgis("""
        soil = QgsProcessingFeatureSourceDefinition(add(sample["SOIL"], "my soil").id(), True)
        answer = refusal("build", sample, SOIL=soil)
    """)
    assert message == "“Soil groups” takes the selected features, and my soil has none."


def test_a_filter_a_join_and_the_key_as_id(qgis, library, sample):
    found = qgis("""
        zones = add(sample["SUBCATCHMENTS"], "zones")
        zones.setSubsetString("name LIKE '%Brook'")
        soil = add(sample["SOIL"], "soil")
        groups = add("None?field=old:string&field=new:string", "groups", "memory")
        for old in ("B", "C", "D", "C/D"):
            feature = QgsFeature(groups.fields())
            feature.setAttributes([old, "A"])
            groups.dataProvider().addFeature(feature)
        join = QgsVectorLayerJoinInfo()
        join.setJoinLayer(groups)
        join.setJoinFieldName("old")
        join.setTargetFieldName("hydgrp")
        soil.addJoin(join)
        layers = {"SUBCATCHMENTS": zones, "SOIL": soil, "SOIL_FIELD": "groups_new"}
        answer = rows(run("build", sample, **layers, ID_FIELD="fid")["SUBCATCHMENT_TABLE"])
    """)
    zones = gpd.read_file(sample["SUBCATCHMENTS"]).iloc[[1, 3, 4, 5]]
    soil = gpd.read_file(sample["SOIL"])
    soil["hydgrp"] = soil["hydgrp"].where(soil["hydgrp"].isna(), "A")
    assert column(found, "id") == [2, 4, 5, 6]
    assert column(found) == cn(library(subcatchments=zones, soil=soil))


def test_an_unsaved_feature_is_the_later_one(qgis, library, sample, tmp_path):
    soil = gpd.read_file(sample["SOIL"])
    soil.to_file(tmp_path / "soil.shp")
    cover = shapely.box(*soil.total_bounds)
    found = qgis(
        """
        soil = add(f"{tmp}/soil.shp", "soil")
        soil.startEditing()
        for group in "DA":
            feature = QgsFeature(soil.fields())
            feature.setGeometry(QgsGeometry.fromWkt(cover))
            feature["hydgrp"] = group
            soil.addFeature(feature)
        answer = rows(run("build", sample, SOIL=soil)["SUBCATCHMENT_TABLE"])
        soil.rollBack()
        """,
        cover=cover.wkt,
    )
    all_a = gpd.GeoDataFrame({"hydgrp": ["A"]}, geometry=[cover], crs=soil.crs)
    assert column(found) == cn(library(soil=all_a))


def test_one_layer_of_a_geopackage(qgis, library, sample, tmp_path):
    both = tmp_path / "both.gpkg"
    gpd.read_file(sample["SUBCATCHMENTS"]).to_file(both, layer="zones", VERSION="1.2")
    gpd.read_file(sample["SOIL"]).to_file(both, layer="soil")
    found, command, refused = qgis(
        """
        log = Log()
        layers = {"SOIL": f"{both}|layername=soil", "SUBCATCHMENTS": f"{both}|layername=zones"}
        table = f"ogr:dbname='{both}' table=\\"%s\\" (geom)"
        run("build", sample, log, **layers, SUBCATCHMENT_TABLE=table % "cn")
        refused = [
            refusal("build", sample, SUBCATCHMENTS=both),
            refusal("build", sample, **layers, SUBCATCHMENT_TABLE=table % "soil"),
            refusal("build", sample, **layers, SUBCATCHMENT_TABLE=both),
        ]
        answer = rows(f"{both}|layername=cn"), log.commands[0], refused
        """,
        both=both,
    )
    assert column(found) == cn(library())
    assert f"--soil={both} --soil-layer=soil" in command
    assert "holds several layers (zones, soil, cn)" in refused[0]
    assert all("would replace the input" in message for message in refused[1:])


def test_a_crs_assigned_in_qgis_alone(qgis, library, sample, tmp_path):
    rewritten(sample["LANDUSE"], tmp_path / "wrong.tif", crs="EPSG:3857")
    soil = gpd.read_file(sample["SOIL"])
    soil.set_crs("EPSG:32618", allow_override=True).to_file(tmp_path / "wrong.shp")
    found = qgis("""
        landuse, soil = add(f"{tmp}/wrong.tif", "land", "gdal"), add(f"{tmp}/wrong.shp", "soil")
        for layer in (landuse, soil):
            layer.setCrs(QgsCoordinateReferenceSystem("EPSG:32188"))
        answer = rows(run("build", sample, LANDUSE=landuse, SOIL=soil)["SUBCATCHMENT_TABLE"])
    """)
    assert column(found) == cn(library())


def test_nodata_set_in_qgis_alone(qgis, library, sample, tmp_path):
    with rasterio.open(sample["LANDUSE"]) as landuse:
        code = int(np.bincount(landuse.read(1, masked=True).compressed()).argmax())
    rewritten(sample["LANDUSE"], tmp_path / "bare.tif", nodata=None)
    rewritten(sample["LANDUSE"], tmp_path / "hidden.tif", nodata=code)
    beside, in_place, unticked, refused = qgis(
        """
        def table(path, values, own=True):
            layer = add(path, "land", "gdal")
            layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(v, v) for v in values])
            layer.dataProvider().setUseSourceNoDataValue(1, own)
            return rows(run("build", sample, LANDUSE=layer)["SUBCATCHMENT_TABLE"])

        ranged = add(sample["LANDUSE"], "land", "gdal")
        ranged.dataProvider().setUserNoDataValue(1, [QgsRasterRange(20, 30)])
        answer = [
            table(sample["LANDUSE"], [common]),
            table(f"{tmp}/bare.tif", [0, common]),
            table(f"{tmp}/hidden.tif", [0], own=False),
            refusal("build", sample, LANDUSE=ranged),
        ]
        """,
        common=code,
    )
    assert column(beside) == column(in_place) == cn(library(landuse_nodata=code))
    assert column(unticked) == cn(library()) != column(beside)
    assert "no-data values set in QGIS" in refused


def test_the_sheet_that_is_loaded_is_the_one_read(qgis, tmp_path):
    with pd.ExcelWriter(tmp_path / "storms.xlsx") as book:
        for sheet, depth in (("old", 10.5), ("new", 80.5)):
            storms = {"storm": ["x"], "date": [pd.Timestamp(2020, 6, 1)], "depth_mm": [depth]}
            pd.DataFrame(storms).to_excel(book, sheet_name=sheet, index=False)
    found = qgis("""
        storms = add(f"{tmp}/storms.xlsx|layername=new", "storms")
        answer = rows(run("runoff", sample, STORMS=storms)["RUNOFF_TABLE"])
    """)
    assert {(row["date"], row["depth_mm"]) for row in found} == {("2020-06-01", 80.5)}


def test_errors_name_the_parameter_and_the_layer(qgis):
    found = qgis("""
        soil = add(sample["SUBCATCHMENTS"], "My soils").materialize(QgsFeatureRequest())
        soil.setName("My soils")
        answer = [
            refusal("build", sample, SOIL=soil),
            refusal("runoff", sample, DEPTH="7,5mm"),
            refusal("runoff", sample, DEPTH="75mm", MOISTURE="wet"),
            refusal("build", sample, LANDUSE=f"{tmp}/absent.tif"),
        ]
    """)
    assert "(“Soil groups”: My soils)" in found[0]
    assert "Name one with “Soil field”" in found[0]
    assert found[1].startswith("“Storm depths” cannot be '7,5mm'")
    assert "It takes: none, amc, api, api-class." in found[2]
    assert found[3].startswith("“Land use”")
    assert not any("--" in text or "Traceback" in text for text in found)


def test_a_mistyped_parameter_is_pointed_out(qgis):
    warnings = qgis("""
        log = Log()
        run("lookup", {"NAME": "nlcd", "CONDITON": "poor"}, log)
        answer = log.warnings
    """)
    assert warnings == ["CONDITON is no parameter of cngis:lookup, and has no effect."]


def test_one_soil_group_for_all_the_ground(qgis, library):
    found = qgis("""
        answer = rows(run("build", sample, SOIL=None, SOIL_GROUP="B")["SUBCATCHMENT_TABLE"])
    """)
    assert column(found) == cn(library(soil="B"))
